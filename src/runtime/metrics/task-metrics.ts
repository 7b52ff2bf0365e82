// This folder exports Prometheus metrics, both StreamJob's own and those under Flink's names. Values are read
// at each scrape from what the process already knows, so exporting costs the tasks nothing.

import { Counter, Gauge, type Registry } from 'prom-client';
import type { TaskMetrics } from '../control/messages.js';
import { exportUserMetrics } from './user-metric-export.js';

export interface NamedTaskMetrics {
  readonly chainName: string;
  readonly metrics: TaskMetrics;
}

interface Description {
  name: string;
  help: string;
  labelNames: string[];
  registers: Registry[];
}

const COUNTERS = [
  { field: 'recordsIn', name: 'records_in_total', help: 'Records that the task has read or received.' },
  { field: 'recordsOut', name: 'records_out_total', help: 'Records handed to other tasks and to sinks.' },
  {
    field: 'lateRecords',
    name: 'late_records_total',
    help: 'Records dropped because their window had ended.',
  },
] as const;

/** Exports what `read` returns at each scrape, in place of any earlier tasks' metrics. */
export function exportTaskMetrics(
  registry: Registry,
  jobName: string,
  read: () => Iterable<NamedTaskMetrics>,
): void {
  const describe = (suffix: string, help: string): Description => {
    const name = `streamjob_task_${suffix}`;
    registry.removeSingleMetric(name);
    return { name, help, labelNames: ['job_name', 'task_id', 'task_name', 'subtask'], registers: [registry] };
  };
  const labelsOf = ({ chainName, metrics }: NamedTaskMetrics): Record<string, string | number> => ({
    job_name: jobName,
    task_id: metrics.chain,
    task_name: chainName,
    subtask: metrics.subtask,
  });

  for (const { field, name, help } of COUNTERS) {
    new Counter({
      ...describe(name, help),
      collect() {
        this.reset();
        for (const task of read()) this.inc(labelsOf(task), task.metrics[field]);
      },
    });
  }
  exportUserMetrics(registry, function* () {
    for (const task of read()) {
      for (const metric of task.metrics.user ?? []) yield { labels: labelsOf(task), metric };
    }
  });
  new Gauge({
    ...describe('watermark_seconds', 'How far event time has come, in seconds since 1970.'),
    collect() {
      this.reset();
      for (const task of read()) {
        if (Number.isFinite(task.metrics.watermark)) this.set(labelsOf(task), task.metrics.watermark / 1000);
      }
    },
  });
}
