import { expect, onTestFinished, test, vi } from 'vitest';
import { readToken } from '../../src/controller/kubernetes/job-token.js';
import { jobToken, TOKEN_VARIABLE } from '../../src/support/token.js';

test('a line end in the Secret is no part of the token, for the pods and the operator alike', async () => {
  vi.stubEnv(TOKEN_VARIABLE, 'open-sesame\n');
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(jobToken()).toBe('open-sesame');

  const job = { namespace: 'shop', name: 'orders', uid: 'one' };
  const secret = { metadata: { ownerReferences: [job] }, data: { token: btoa('open-sesame\n') } };
  expect(await readToken({ get: () => Promise.resolve(secret) } as never, job)).toBe('open-sesame');
});
