// The entry point of a slot's thread.
import { getHeapStatistics } from 'node:v8';
import { parentPort, workerData } from 'node:worker_threads';
import { openStore } from '../../storage/stores/open.js';
import type { Failure } from '../../support/failure.js';
import { jobToken } from '../../support/token.js';
import { endsCounting, HEARTBEAT_INTERVAL_MS, type Command } from '../control/messages.js';
import { socketTransport } from '../control/transport.js';
import { Network } from '../exchange/network.js';
import { labelOf, toJobFailure } from '../loader/job-failure.js';
import { loadJob } from '../loader/load.js';
import { whenPaused } from '../loader/paused-thread.js';
import { catchStrayErrors } from '../loader/stray-errors.js';
import { chainNamesOf } from '../metrics/names.js';
import { trackCodeOrigins } from '../operators/code-origin.js';
import { folderPrefixOf } from '../state/rocksdb/options.js';
import { slotMemory } from './memory.js';
import { Slot } from './slot.js';
import type { FromSlot, SlotStart, ThreadStart } from './slot-messages.js';

const post = (message: FromSlot): void => parentPort?.postMessage(message);
const warn = (message: string): void => post({ type: 'warning', message });
const exitThread = process.exit.bind(process);

/** After a stray error nothing in this thread can be trusted, so it ends at once and the main thread replaces it. */
function crash(failure: Failure): void {
  post({ type: 'crashed', failure });
  exitThread(1);
}

async function serve({ launch, address, room }: SlotStart): Promise<void> {
  const { storage } = launch.settings;
  const network = new Network(socketTransport(jobToken()));
  const [port, { plan, settings }, jobStore] = await Promise.all([
    network.listen(address),
    loadJob(launch),
    // Now, since loading the S3 client later would add to the pause of an upgrade.
    openStore(storage.path, storage),
  ]);
  const backend = settings.stateBackend.type;

  const postMetrics = (): void =>
    post({
      type: 'metrics',
      readings: slot.readings,
      stalls: slot.stalls,
      heapBytes: getHeapStatistics().used_heap_size,
    });
  const slot: Slot = new Slot({
    plan,
    settings,
    network,
    bufferBytes: room.limitBytes && slotMemory(room.limitBytes, room.slots, backend).bufferBytes,
    room,
    jobStore,
    report(report) {
      // So that a task that sticks at its first record can be watched, and the final counts arrive in time.
      const hasStarted = report.type === 'taskState' && report.state === 'running';
      if (hasStarted || endsCounting(report)) postMetrics();
      post(report);
    },
    warn,
  });

  parentPort?.on('message', (command: Command) => slot.obey(command));
  setInterval(postMetrics, HEARTBEAT_INTERVAL_MS);
  const chainNames = chainNamesOf(plan);
  const stepLabels = plan.steps.map(labelOf);
  const heapLimitBytes = getHeapStatistics().heap_size_limit;
  const { fingerprint, jobName } = plan;
  const folderPrefix = folderPrefixOf(settings.stateBackend, room.threadTag);
  post({
    type: 'ready',
    port,
    fingerprint,
    jobName,
    chainNames,
    stepLabels,
    heapLimitBytes,
    backend,
    folderPrefix,
  });
}

const start = workerData as ThreadStart;
trackCodeOrigins(start.calledStep);
catchStrayErrors({ onUnclaimed: crash, onInternal: crash, warn });
whenPaused((location) => location);
serve(start).catch((error: unknown) => crash(toJobFailure(error)));
