// Runs a TaskManager's slots as worker threads of its process.
import { randomUUID } from 'node:crypto';
import { MessageChannel, Worker } from 'node:worker_threads';
import type { Registry } from 'prom-client';
import type { Launch } from '../../../config/launch.js';
import { itemAt, sumOf, upTo } from '../../../support/lists.js';
import type { Logger } from '../../../support/logger.js';
import { memoryLimitBytes } from '../../../support/memory-limit.js';
import { threadClock } from '../../../support/thread-clock.js';
import type { TaskMetrics, TaskReport } from '../../control/messages.js';
import type { Transport } from '../../control/transport.js';
import { PacketSwitch } from '../../exchange/switch/packet-switch.js';
import { portPipe } from '../../exchange/switch/port-pipe.js';
import { ensureCompiled } from '../../loader/load.js';
import { SLOT_WORKER_URL } from '../../loader/own-files.js';
import { exportFlinkTaskMetrics } from '../../metrics/flink-task-metrics.js';
import { exportProcessMetrics, type Heap } from '../../metrics/process-metrics.js';
import { exportTaskMetrics } from '../../metrics/task-metrics.js';
import { removeWorkingFolders } from '../../state/rocksdb/working-folder.js';
import { locateThread } from './locate-thread.js';
import { slotMemory } from '../slot/memory.js';
import type { SlotReady, ThreadStart, WorkerStart } from '../slot/slot-messages.js';
import { SlotThread, type Thread, type ThreadListener } from './slot-thread.js';

export interface Slots {
  start(report: (report: TaskReport) => void): Promise<SlotThread[]>;
  /** Registers the metrics. Call it once every slot has loaded the job. */
  exportMetrics(ready: readonly SlotReady[], jobId: () => string): void;
  /** Closes the data port, and removes temporary files. Call it once every slot has closed. */
  cleanUp(): Promise<void>;
}

export interface WorkerSlotsOptions {
  readonly launch: Launch;
  readonly name: string;
  readonly slots: number;
  /** Other slots reach this process's slots at this host. */
  readonly host: string;
  /** The process listens on this port for all its slots. With 0, the system picks the port. */
  readonly dataPort: number;
  readonly logger: Logger;
  readonly registry: Registry;
  /**
   * This is the `job_name` label of the task metrics that are not Flink's. It defaults to the name in the
   * job's code.
   */
  readonly ownMetricsJobName?: string;
}

/** `dataTransport` connects this process to other TaskManagers, and carries buffers as they are. */
export function workerSlots(options: WorkerSlotsOptions, dataTransport: Transport): Slots {
  const { name, slots, host, dataPort, logger, registry, ownMetricsJobName } = options;
  const packetSwitch = new PacketSwitch(dataTransport, threadClock);
  let threads: SlotThread[] = [];
  let removeCode: (() => Promise<void>) | undefined;
  const allMetrics = (): TaskMetrics[] => threads.flatMap((thread) => thread.metrics);

  return {
    async start(report) {
      const code = await ensureCompiled(options.launch);
      removeCode = () => code.remove();

      const launch = { ...options.launch, compiled: code.compiled };
      const limitBytes = memoryLimitBytes();
      const backend = launch.settings.stateBackend.type;
      const dataAddress = await packetSwitch.listen({ host, port: dataPort });
      const startThread = (start: ThreadStart, listener: ThreadListener): Thread =>
        startWorker(start, listener, packetSwitch);
      const services = { clock: threadClock, logger, report, startThread, removeWorkingFolders };
      threads = upTo(slots).map((index) => {
        const address = { ...dataAddress, slot: index };
        const room = { limitBytes, slots, threadTag: `${randomUUID()}-` };
        return new SlotThread({ launch, address, room, backend }, services);
      });
      return threads;
    },

    exportMetrics(ready, jobId) {
      const { launch } = options;
      const { jobName, chainNames } = itemAt(ready, 0);
      exportTaskMetrics(registry, ownMetricsJobName ?? jobName, () =>
        allMetrics().map((metrics) => ({ chainName: itemAt(chainNames, metrics.chain).name, metrics })),
      );
      exportFlinkTaskMetrics(registry, () => {
        const place = { host, taskManager: name, job: { id: jobId(), name: launch.name } };
        return allMetrics().map((metrics) => ({
          ...place,
          chain: itemAt(chainNames, metrics.chain),
          metrics,
        }));
      });
      const limit = sumOf(ready, ({ heapLimitBytes }) => heapLimitBytes);
      const slotHeap = (): Heap => ({ used: sumOf(threads, ({ heapBytes }) => heapBytes), limit });
      exportProcessMetrics(registry, { role: 'taskmanager', jobName: launch.name, name, host, slotHeap });
    },

    async cleanUp() {
      packetSwitch.close();
      await removeCode?.();
    },
  };
}

function startWorker(
  start: ThreadStart,
  { onMessage, onError, onExit }: ThreadListener,
  packetSwitch: PacketSwitch,
): Thread {
  const { room, backend, address } = start;
  const { port1, port2: switchPort } = new MessageChannel();
  packetSwitch.attach(address.slot ?? 0, portPipe(port1, { transfers: true }));
  const worker = new Worker(SLOT_WORKER_URL, {
    workerData: { ...start, switchPort } satisfies WorkerStart,
    transferList: [switchPort],
    resourceLimits: room.limitBytes ? slotMemory(room.limitBytes, room.slots, backend).heap : undefined,
  });
  worker.on('message', onMessage).on('error', onError).on('exit', onExit);
  return {
    post: (command) => worker.postMessage(command),
    locate: () => locateThread(worker),
    terminate: () => worker.terminate(),
  };
}
