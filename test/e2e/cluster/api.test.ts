import { onTestFinished } from 'vitest';
import { RestApi } from '../../../src/controller/kubernetes/api/rest-api.js';
import { defaultTransport } from '../../../src/controller/kubernetes/api/transport.js';
import { testApiContract } from '../../controller/support/api-contract.js';
import { kubectl } from './support/kubectl.js';

testApiContract(async () => {
  const namespace = `test-${crypto.randomUUID()}`;
  await kubectl('create', 'namespace', namespace);
  onTestFinished(async () => {
    await kubectl('delete', 'namespace', namespace, '--wait=false');
  });
  return { api: new RestApi(defaultTransport()), namespace };
});
