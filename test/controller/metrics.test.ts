import { Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { ApiError, STREAM_JOBS } from '../../src/controller/kubernetes/api/api.js';
import { valuesIn } from '../support/metrics.js';
import { Cluster, withParams } from './support/cluster.js';

async function start() {
  const cluster = await Cluster.start();
  const registry = new Registry();
  cluster.restartOperator({ registry });
  const read = async (name, labels?) =>
    valuesIn(await registry.metrics(), `streamjob_operator_${name}`, labels);
  await cluster.apply();
  await cluster.commitsMore();
  return { cluster, registry, read };
}

test('the operator measures an upgrade and what is retained, and forgets a deleted job', async () => {
  const { cluster, registry, read } = await start();
  const orders = { job_namespace: 'team', job_name: 'orders' };
  expect(await read('jobs', { phase: 'Running' })).toEqual([1]);
  expect(await read('jobs', { phase: 'Failed' })).toEqual([0]);
  expect(await read('job_checkpoint_interval_seconds', orders)).toEqual([1]);
  expect(await read('upgrade_pause_seconds_count')).toEqual([0]);

  cluster.lagMs = (source) => (source === 'JobManager' ? 100 : 0);
  await cluster.apply(withParams({ version: '2' }));
  await cluster.until(() => cluster.status.rollout.stop);
  const askedAt = cluster.status.rollout.stop.since;
  await cluster.untilPhase('Running');
  const [pause] = await read('job_last_upgrade_pause_seconds', orders);
  expect(pause).toBeGreaterThan(0);
  expect(pause).toBeLessThanOrEqual((Date.now() - askedAt) / 1000);
  expect(await read('upgrade_pause_seconds_sum')).toEqual([pause]);
  await cluster.commitsMore();
  const { savepoints } = cluster.jobManager.logState;
  expect(await read('job_retained_savepoint_bytes', orders)).toEqual([savepoints[0].size]);
  expect((await read('job_retained_checkpoint_bytes', orders))[0]).toBeGreaterThan(0);

  await cluster.delete();
  await cluster.until(() => !cluster.job());
  await cluster.pass(100);
  expect(await registry.metrics()).not.toContain('orders');
  expect(await read('jobs', { phase: 'Running' })).toEqual([0]);
});

test('time at rest is neither a pause nor time without a checkpoint', async () => {
  const { cluster, read } = await start();
  await cluster.apply({ suspend: true });
  await cluster.untilPhase('Suspended');
  await cluster.pass(10_000);
  expect(await read('job_phase')).toEqual(await read('job_phase', { phase: 'Suspended' }));
  expect(await read('job_checkpoint_age_seconds')).toEqual([]);
  expect((await read('job_retained_savepoint_bytes'))[0]).toBeGreaterThan(0);

  await cluster.apply({ suspend: false });
  expect((await read('job_checkpoint_age_seconds'))[0]).toBeLessThan(1);
  await cluster.commitsMore();
  expect(await read('upgrade_pause_seconds_count')).toEqual([0]);
});

test('a job whose reconciles fail is counted, and so are the failures', async () => {
  const { cluster, read } = await start();
  const job = cluster.job();
  await cluster.api.apply(STREAM_JOBS, { metadata: { namespace: 'team', name: 'other' }, spec: job.spec });
  cluster.api.beforeRequest = (verb, kind) => {
    if (verb === 'apply' && kind === 'StreamJob') throw new ApiError(500, 'etcd is down');
  };
  await cluster.pass(3_000);
  const [errors] = await read('reconciles_total', { result: 'error' });
  expect(errors).toBeGreaterThan(0);
  expect(await read('pass_failures_total')).toEqual([errors]);
  expect(await read('job_phase', { job_name: 'other', phase: 'Pending' })).toEqual([1]);
  expect((await read('job_checkpoint_age_seconds', { job_name: 'other' }))[0]).toBeGreaterThan(2);
});
