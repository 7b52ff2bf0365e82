// Flink's keys for the number, size and ports of the processes.
import type { FlinkKey } from './key.js';
import { choice, port, processMemory, wholeNumber } from './readers.js';
import { TYPE_FIELD } from './zookeeper-keys.js';

export const PROCESS_KEYS: readonly FlinkKey[] = [
  {
    names: ['parallelism.default'],
    field: 'parallelism',
    reader: wholeNumber,
    note: 'Local runs only: on a cluster, `spec.parallelism` is always set.',
  },
  { names: ['pipeline.max-parallelism'], field: 'maxParallelism', reader: wholeNumber },
  { names: ['taskmanager.numberOfTaskSlots'], field: 'taskManager.slots', reader: wholeNumber },
  {
    names: ['taskmanager.memory.process.size'],
    field: 'taskManager.resources.limits.memory',
    reader: processMemory,
    note: 'Pods only.',
  },
  {
    names: ['jobmanager.memory.process.size'],
    field: 'jobManager.resources.limits.memory',
    reader: processMemory,
    note: 'Pods only.',
  },
  {
    names: ['kubernetes.jobmanager.replicas'],
    field: 'jobManager.replicas',
    reader: wholeNumber,
    note: 'Pods only.',
  },
  {
    names: ['high-availability.type', 'recovery.mode', 'high-availability'],
    field: 'jobManager.replicas',
    reader: choice(
      {
        kubernetes: {},
        none: { value: 1 },
        zookeeper: { field: TYPE_FIELD, value: 'zookeeper' },
      },
      { KubernetesHaServicesFactory: 'kubernetes', standalone: 'none' },
    ),
    note: 'Pods always elect a leader through a Lease. `none` means no standby. `zookeeper` sets `highAvailability.type`, for [plain hosts](plain-hosts.md).',
  },
  { names: ['rest.bind-port', 'rest.port', 'web.port'], field: 'ports.rest', reader: port },
  {
    names: ['metrics.reporter.prom.port'],
    field: 'ports.metrics',
    reader: port,
    note: 'The reporter may have any name.',
  },
  {
    names: ['metrics.reporter.prom.factory.class', 'metrics.reporter.prom.class'],
    reader: choice({ PrometheusReporterFactory: {}, PrometheusReporter: {} }),
    note: 'Always on.',
  },
  {
    names: ['execution.runtime-mode'],
    reader: choice({
      STREAMING: {},
      AUTOMATIC: {},
      BATCH: { warning: 'Every job runs as a stream, and one with bounded sources ends by itself.' },
    }),
    note: 'Always `STREAMING`.',
  },
];
