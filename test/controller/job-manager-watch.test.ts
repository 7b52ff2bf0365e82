import { expect, onTestFinished, test } from 'vitest';
import { JobManagerWatch } from '../../src/controller/kubernetes/job-manager-watch.js';
import { systemClock } from '../../src/support/clock.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import { jobStatus } from './support/job-status.js';

useSimulatedTime();

test.each([
  ['refuses connections', { code: 'ECONNREFUSED', syscall: 'connect' }, 2_500],
  ['is on a host that does not answer', { code: 'ETIMEDOUT', syscall: 'connect' }, 2_500],
  ['takes connections but is slow to answer', { code: 'ETIMEDOUT' }, 10_000],
])('a JobManager that %s is given up after its time', async (_, fields, patienceMs) => {
  const status = jobStatus('one');
  let error;
  const watch = new JobManagerWatch(
    { id: 'pod', revision: 'one', address: { host: '127.0.0.1', port: 8081 } },
    {
      client: { status: async () => (error ? Promise.reject(error) : status) },
      clock: systemClock,
      logger: { debug: () => {} },
      onChange: () => {},
    },
  );
  onTestFinished(() => watch.stop());
  await pass(50);
  error = Object.assign(new Error('No answer'), fields);

  await pass(patienceMs - 200);
  expect(watch.result).toEqual(status);
  await pass(400);
  expect(watch.result).toBe('silent');
});
