import { Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { exportJobMetrics } from '../../src/runtime/metrics/flink-job-metrics.js';
import { Cluster, withParams } from '../controller/support/cluster.js';
import { valuesIn } from '../support/metrics.js';

/** What Prometheus would get from all the job's JobManagers. */
async function scrapeAll(cluster) {
  const scrapes = cluster.pods('jobmanager').map(({ metadata: { name } }) => {
    const registry = new Registry();
    try {
      const jobManager = cluster.node.jobManagerAt(name);
      exportJobMetrics(registry, name, () => jobManager.view());
    } catch {
      // This JobManager's container has yet to start.
    }
    return registry.metrics();
  });
  return (await Promise.all(scrapes)).join('\n');
}

test('with a standby, and all through an upgrade, one JobManager at most speaks for the job', async () => {
  const spec = { jobManager: { replicas: 2 } };
  const cluster = await Cluster.running(spec);
  const steady = await scrapeAll(cluster);
  expect(valuesIn(steady, 'streamjob_jobmanager_leader').sort((a, b) => a - b)).toEqual([0, 1]);
  expect(valuesIn(steady, 'flink_jobmanager_numRunningJobs')).toEqual([1]);
  expect(valuesIn(steady, 'flink_jobmanager_taskSlotsTotal')).toEqual([2]);
  expect(valuesIn(steady, 'flink_jobmanager_job_lastCheckpointRestoreTimestamp')).toEqual([-1]);

  await cluster.apply({ ...spec, ...withParams({ version: '2' }) });
  while (cluster.status.phase === 'Upgrading') {
    expect(valuesIn(await scrapeAll(cluster), 'flink_jobmanager_job_numRestarts').length).toBeLessThan(2);
    await cluster.pass(50);
  }
  const [restoredAt] = valuesIn(
    await scrapeAll(cluster),
    'flink_jobmanager_job_lastCheckpointRestoreTimestamp',
  );
  expect(restoredAt).toBeGreaterThan(0);
});
