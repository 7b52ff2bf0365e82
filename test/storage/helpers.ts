import { afterEach, beforeEach, vi } from 'vitest';
import { checkpointFolder } from '../../src/storage/layout.js';
import type { LogEvent } from '../../src/storage/log/record.js';
import type { LogContext, LogWriter } from '../../src/storage/log/writer.js';
import { takeFence, type Claim } from '../../src/storage/ownership/fence.js';
import type { ObjectStore } from '../../src/storage/stores/object-store.js';
import { systemClock } from '../../src/support/clock.js';
import type { Failure } from '../../src/support/failure.js';

let idsGiven = 0;

export const uniqueId = () => String(++idsGiven).padStart(32, '0');

export function useSimulatedTime() {
  beforeEach(() => void vi.useFakeTimers({ now: 0 }));
  afterEach(() => void vi.useRealTimers());
}

export const pass = (ms: number) => vi.advanceTimersByTimeAsync(ms);

export function contextFor(store: ObjectStore) {
  const obstacles: (Failure | undefined)[] = [];
  const context: LogContext = {
    store,
    clock: systemClock,
    signal: new AbortController().signal,
    randomId: uniqueId,
    onObstacle: (obstacle) => obstacles.push(obstacle),
  };
  return { ...context, obstacles };
}

export function claimOf(name: string, changes: Partial<Claim> = {}): Claim {
  const owner = { id: name, description: `StreamJob ${name}` };
  return { owner, revision: 'one', isGone: () => false, onWatch: () => {}, ...changes };
}

export const fence = (store: ObjectStore, name = 'orders') => takeFence(contextFor(store), claimOf(name));

export function nextCheckpoint(log: LogWriter, dropped: number[] = []): LogEvent {
  const id = log.state.decidedThrough + 1;
  const snapshot = { kind: 'checkpoint', id, folder: checkpointFolder(id), time: 0, size: 1 } as const;
  return { type: 'checkpoint', snapshot, hasPendingOutput: false, dropped };
}
