import { Counter, Histogram, type Registry } from 'prom-client';
import { exportGauges, type GaugeTable } from '../../../support/gauges.js';
import { hasStatus } from '../api/api.js';

const NAMES = {
  reconciles: 'streamjob_operator_reconciles_total',
  seconds: 'streamjob_operator_pass_duration_seconds',
  failures: 'streamjob_operator_pass_failures_total',
};

const QUEUE: GaugeTable<number> = {
  prefix: 'streamjob_operator_',
  labels: {},
  readings: [['queue_depth', 'Jobs that wait for a reconcile.', (depth) => depth]],
};

export interface ReconcileMetrics {
  measure(reconcile: () => Promise<void>): Promise<void>;
  /** Removes the metrics. A replica that leads again registers new ones. */
  remove(): void;
}

export function exportReconcileMetrics(registry: Registry, queueDepth: () => number): ReconcileMetrics {
  const registers = [registry];
  const removeQueue = exportGauges(registry, QUEUE, () => [queueDepth()]);
  const seconds = new Histogram({
    name: NAMES.seconds,
    help: 'How long one reconcile of one job took.',
    registers,
  });
  const failures = new Counter({
    name: NAMES.failures,
    help: 'Reconciles that failed and were retried.',
    registers,
  });
  const reconciles = new Counter({
    name: NAMES.reconciles,
    help: 'Reconciles of one job, by their result.',
    labelNames: ['result'],
    registers,
  });
  // A rate misses the first increment of a series that does not begin at zero.
  for (const result of ['success', 'conflict', 'error']) reconciles.inc({ result }, 0);

  return {
    async measure(reconcile) {
      try {
        await reconcile().finally(seconds.startTimer());
        reconciles.inc({ result: 'success' });
      } catch (error) {
        const result = hasStatus(error, 409) ? 'conflict' : 'error';
        reconciles.inc({ result });
        if (result === 'error') failures.inc();
        throw error;
      }
    },
    remove() {
      removeQueue();
      for (const name of Object.values(NAMES)) registry.removeSingleMetric(name);
    },
  };
}
