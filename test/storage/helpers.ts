import { afterEach, beforeEach, vi } from 'vitest';
import { policyOf } from '../../src/config/policy.js';
import { settingsSchema } from '../../src/config/spec/spec.js';
import { checkpointFolder } from '../../src/storage/layout.js';
import type { LogEvent } from '../../src/storage/log/events.js';
import type { LogContext, LogWriter } from '../../src/storage/log/writer.js';
import { takeFence, type FenceOptions } from '../../src/storage/ownership/fence.js';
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

export const policyWith = (spec: object = {}) =>
  policyOf(settingsSchema.parse({ job: { entry: 'job.ts' }, storage: { path: 'state' }, ...spec }));

const KEEP_ALL = policyWith({ checkpoints: { retain: { count: 1_000 } } });

export function fenceOptionsOf(
  name: string,
  changes: Partial<FenceOptions> = {},
  policy = KEEP_ALL,
): FenceOptions {
  const owner = { id: name, description: `StreamJob ${name}` };
  const fenceRequest = { owner, revision: 'one', ticket: 1, policy };
  return { fenceRequest, isGone: () => false, onWatch: () => {}, ...changes };
}

export const claimFence = async (context: LogContext, claim: FenceOptions) =>
  (await takeFence(context, claim)) as LogWriter;

export const fence = (store: ObjectStore, name = 'orders', policy = KEEP_ALL) =>
  claimFence(contextFor(store), fenceOptionsOf(name, {}, policy));

export function nextCheckpoint(log: LogWriter): LogEvent & { type: 'checkpoint' } {
  const id = log.state.decidedThrough + 1;
  const snapshot = { id, folder: checkpointFolder(id), time: Date.now(), size: 1 };
  return { type: 'checkpoint', snapshot, hasPendingOutput: false };
}
