// This file is the entry point of a slot's thread.
import { getHeapStatistics } from 'node:v8';
import { parentPort, workerData } from 'node:worker_threads';
import { openStore } from '../../storage/stores/open.js';
import type { Failure } from '../../support/failure.js';
import { threadClock } from '../../support/thread-clock.js';
import type { Command } from '../control/messages.js';
import { Network } from '../exchange/network.js';
import { portPipe } from '../exchange/switch/port-pipe.js';
import { toJobFailure } from '../loader/job-failure.js';
import { loadJob } from '../loader/load.js';
import { whenPaused } from '../loader/paused-thread.js';
import { catchStrayErrors } from '../loader/stray-errors.js';
import { trackCodeOrigins } from '../operators/code-origin.js';
import { slotMemory } from './slot/memory.js';
import { serveSlot } from './slot/serve-slot.js';
import type { FromSlot, WorkerStart } from './slot/slot-messages.js';

const post = (message: FromSlot): void => parentPort?.postMessage(message);
const warn = (message: string): void => post({ type: 'warning', message });
const exitThread = process.exit.bind(process);

/** After a stray error nothing in this thread can be trusted, so it ends at once and the main thread replaces it. */
function crash(failure: Failure): void {
  post({ type: 'crashed', failure });
  exitThread(1);
}

async function serve({ launch, room, switchPort }: WorkerStart): Promise<void> {
  const { storage } = launch.settings;
  const network = new Network(portPipe(switchPort, { transfers: false }), threadClock);
  const [{ plan, settings }, jobStore] = await Promise.all([
    loadJob(launch),
    // The store is opened early, since loading the S3 client later would add to the pause of an upgrade.
    openStore(storage.path, storage),
  ]);
  const backend = settings.stateBackend.type;
  const bufferBytes = room.limitBytes && slotMemory(room.limitBytes, room.slots, backend).bufferBytes;
  const slot = serveSlot({
    plan,
    settings,
    clock: threadClock,
    network,
    bufferBytes,
    room,
    jobStore,
    post,
    heap,
  });
  parentPort?.on('message', (command: Command) => slot.handle(command));
}

function heap(): { used: number; limit: number } {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  return { used, limit };
}

const start = workerData as WorkerStart;
trackCodeOrigins(start.calledStep);
catchStrayErrors({ onUnclaimed: crash, onInternal: crash, warn });
whenPaused((location) => location);
serve(start).catch((error: unknown) => crash(toJobFailure(error)));
