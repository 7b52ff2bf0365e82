import { expect, onTestFinished, test } from 'vitest';
import { JOB_ROUTES } from '../../src/rest/job-status.js';
import { openGateway } from '../../src/controller/local/gateway.js';
import { jobStatus } from './support/job-status.js';

test.each([
  [false, 200],
  [true, 503],
])('while no JobManager runs and readsNeedToken is %s, a proxy gets %i', async (readsNeedToken, expected) => {
  const gateway = await openGateway(0);
  onTestFinished(() => gateway.close());
  gateway.forwardTo({ restAddress: undefined, lastStatus: jobStatus('one'), readsNeedToken });
  const url = `http://127.0.0.1:${gateway.port}${JOB_ROUTES.status}`;
  expect((await fetch(url, { headers: { via: '1.1 proxy' } })).status).toBe(expected);
  expect((await fetch(url)).status).toBe(200);
});
