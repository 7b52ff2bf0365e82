// These functions scale the operator's pods and find their leader.
import { inOperator } from './install-operator.js';
import { until } from './stamped-job.js';

export function leadingOperator(): Promise<string> {
  return inOperator('get', 'lease', 'streamjob-operator', '-o', 'jsonpath={.spec.holderIdentity}');
}

export async function operatorNode(): Promise<string> {
  const pod = await until('an operator leads', leadingOperator);
  return inOperator('get', 'pod', pod, '-o', 'jsonpath={.spec.nodeName}');
}

/** Resolves once that many pods are ready, and the others are gone. */
export async function scaleOperator(replicas: number): Promise<void> {
  await inOperator('scale', 'deployment/streamjob-operator', `--replicas=${replicas}`);
  await inOperator('rollout', 'status', 'deployment/streamjob-operator');
  await until(`${replicas} operators are left`, async () => {
    const { items } = JSON.parse(await inOperator('get', 'pods', '-o', 'json'));
    return items.length === replicas;
  });
}
