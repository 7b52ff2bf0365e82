import type { PlannedStep } from '../../graph/plan.js';
import { inFlightFile } from '../../storage/layout.js';
import type { StatePart, StepParts } from '../../storage/snapshot/model.js';
import type { Barrier, BarrierTimes } from '../control/messages.js';
import { AlignmentTimeout } from './alignment-timeout.js';
import type { InFlightLog } from './in-flight-log.js';
import type { Alignment } from './task-input.js';
import type { TaskOutputs } from './task-outputs.js';
import type { TaskSetup } from './task-setup.js';
import type { TaskSnapshots } from './task-snapshots.js';
import { VoidCheckpoints } from './void-checkpoints.js';

interface Parts {
  readonly setup: TaskSetup;
  readonly headStep: PlannedStep;
  readonly outputs: TaskOutputs;
  readonly snapshots: TaskSnapshots;
  readonly wake: () => void;
}

/** Where a task stands with each checkpoint, from the first word of it until it is committed or void. */
export class TaskCheckpoints {
  /** Of the last checkpoint that the task took its cut for. */
  lastTimes: BarrierTimes | undefined;
  readonly #parts: Parts;
  readonly #void = new VoidCheckpoints();
  readonly #alignment: AlignmentTimeout;
  /** When the task first heard of each checkpoint that is not yet void, by id. */
  readonly #heardAt = new Map<number, number>();
  #lastCut = 0;
  #stoppedAt: number | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    const { settings, clock } = parts.setup;
    this.#alignment = new AlignmentTimeout(settings.checkpoints, clock, () => this.#hurry());
  }

  /** Whether the task stands at a checkpoint after which it is to do nothing more. */
  get isStopped(): boolean {
    return this.#stoppedAt !== undefined;
  }

  get awaitsBarrier(): boolean {
    const { newest } = this.#alignment;
    return newest > this.#lastCut && !this.#void.has(newest);
  }

  isVoid(checkpointId: number): boolean {
    return this.#void.has(checkpointId);
  }

  isUnaligned(checkpointId: number): boolean {
    return this.#alignment.isUnaligned(checkpointId);
  }

  /** How long the task has known of a checkpoint, or 0 if that checkpoint is unknown or void. */
  elapsedMs(checkpointId: number): number {
    const now = this.#parts.setup.clock.steadyNow();
    return now - (this.#heardAt.get(checkpointId) ?? now);
  }

  expect(barrier: Barrier): void {
    if (barrier.checkpointId > this.#alignment.newest)
      this.#heardAt.set(barrier.checkpointId, this.#parts.setup.clock.steadyNow());
    this.#alignment.begin(barrier);
    this.#stir();
  }

  /** Passes the barrier on, and saves the steps with what the task's input holds. */
  cut(barrier: Barrier, splits: readonly StatePart[], inFlight?: InFlightLog, alignment?: Alignment): void {
    const { setup, headStep, outputs, snapshots } = this.#parts;
    const { checkpointId, afterwards } = barrier;
    this.#lastCut = checkpointId;
    this.#noteTimes(checkpointId, alignment?.ms ?? 0);
    outputs.broadcast({ type: 'barrier', barrier });
    if (this.isUnaligned(checkpointId)) outputs.rushBarrier();

    const saveInput = async (signal: AbortSignal): Promise<StepParts[]> => {
      const fileName = inFlightFile(headStep.id, setup.id.subtask);
      const records = (await inFlight?.save({ store: setup.jobStore, checkpointId, fileName, signal })) ?? [];
      return [{ uid: headStep.uid, parts: [...splits, ...records] }];
    };
    snapshots.save(barrier, saveInput, alignment?.bytes);
    if (afterwards !== 'continue') this.#stoppedAt = checkpointId;
  }

  committed(checkpointId: number): void {
    this.#parts.snapshots.committed(checkpointId);
    this.dropUpTo(checkpointId - 1);
  }

  dropUpTo(checkpointId: number): void {
    this.#void.addUpTo(checkpointId);
    this.#releaseVoid();
  }

  aborted(checkpointId: number): void {
    this.#void.add(checkpointId);
    this.#releaseVoid();
  }

  cancel(): void {
    this.#parts.snapshots.abortUploads(() => true);
    this.#alignment.cancel();
  }

  #noteTimes(checkpointId: number, alignmentMs: number): void {
    const waitedMs = this.elapsedMs(checkpointId);
    this.lastTimes = { startDelayMs: Math.max(0, waitedMs - alignmentMs), alignmentMs };
  }

  #releaseVoid(): void {
    for (const id of this.#heardAt.keys()) if (this.#void.has(id)) this.#heardAt.delete(id);
    this.#parts.snapshots.abortUploads((checkpointId) => this.#void.has(checkpointId));
    if (this.#stoppedAt !== undefined && this.#void.has(this.#stoppedAt)) this.#stoppedAt = undefined;
    this.#stir();
  }

  /** The newest checkpoint has turned unaligned. Its barrier may be waiting for credit already. */
  #hurry(): void {
    if (this.isUnaligned(this.#lastCut)) this.#parts.outputs.rushBarrier();
    this.#stir();
  }

  /** A barrier may have become due, whether the task waits for input or for credit. */
  #stir(): void {
    this.#parts.outputs.reconsider();
    this.#parts.wake();
  }
}
