// Exports the memory of a process with all its threads. Node's usual metrics cover only the main thread's
// heap.
import { totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import type { Registry } from 'prom-client';
import { exportGauges, type Reading } from '../../support/gauges.js';
import { memoryLimitBytes } from '../../support/memory-limit.js';

export interface Heap {
  readonly used: number;
  readonly limit: number;
}

export interface MeasuredProcess {
  readonly role: 'jobmanager' | 'taskmanager';
  readonly jobName: string;
  /** The name is that of the pod, or else is derived from the process id. */
  readonly name: string;
  readonly host: string;
  /** Returns the total heap of a TaskManager's slots. */
  readonly slotHeap?: () => Heap;
}

const HEAP_USED_HELP = 'Bytes in the JavaScript heaps of all threads.';

const OWN: readonly Reading<Heap>[] = [
  ['resident_memory_bytes', 'The memory of the whole process.', () => process.memoryUsage.rss()],
  [
    'memory_limit_bytes',
    "The container's limit, or else the machine's memory.",
    () => memoryLimitBytes() ?? totalmem(),
  ],
  ['heap_used_bytes', HEAP_USED_HELP, ({ used }) => used],
];

/** These metrics of a JVM have the same meaning in Node. */
const OF_JVM: readonly Reading<Heap>[] = [
  ['Memory_Heap_Used', HEAP_USED_HELP, ({ used }) => used],
  ['Memory_Heap_Max', 'Bytes to which those heaps may grow.', ({ limit }) => limit],
  ['CPU_Time', 'Nanoseconds of processor time that the process has used.', cpuNanos],
];

/** Registers the process's metrics, and returns a function that removes them. */
export function exportProcessMetrics(registry: Registry, measured: MeasuredProcess): () => void {
  const { role, jobName, name, host, slotHeap } = measured;
  const heap = (): Heap[] => [wholeHeap(slotHeap?.())];
  const own = { job_name: () => jobName, role: () => role, process: () => name };
  const flinkLabels = { host: () => host, ...(role === 'taskmanager' && { tm_id: () => name }) };
  const removals = [
    exportGauges(registry, { prefix: 'streamjob_process_', labels: own, readings: OWN }, heap),
    exportGauges(
      registry,
      { prefix: `flink_${role}_Status_JVM_`, labels: flinkLabels, readings: OF_JVM },
      heap,
    ),
  ];
  return () => removals.forEach((remove) => remove());
}

function wholeHeap(slots: Heap | undefined): Heap {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  // State cannot use the room that the main thread has left, so counting it would hide a slot that is full.
  return slots ? { used: used + slots.used, limit: used + slots.limit } : { used, limit };
}

function cpuNanos(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) * 1_000;
}
