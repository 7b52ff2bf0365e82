// A checkpoint takes this route through a task:
//
// 1. `announce`: the task learns of it, from the JobManager's trigger or from its first barrier.
// 2. `takeSnapshot`: the task's input calls this between two batches. A source does so at once, and an input
//    gate's barrier handler does so when the barriers are aligned or may overtake.
// 3. The barrier goes to all outputs, and `TaskSnapshots` runs the synchronous part of the snapshot. No record
//    is processed in between, so the state matches the barrier's position in every output.
// 4. The asynchronous part stores the state, and the task acknowledges or declines the checkpoint.
// 5. `committed` or `abort`: the JobManager reports the outcome.

import type { PlannedStep } from '../../../graph/plan.js';
import { inFlightFile } from '../../../storage/layout.js';
import type { StatePart, StepParts } from '../../../storage/snapshot/model.js';
import type { Barrier, BarrierTimes } from '../../control/messages.js';
import { AlignmentTimeout } from './alignment-timeout.js';
import type { InFlightLog } from './in-flight-log.js';
import type { TaskOutputs } from '../../exchange/task-outputs.js';
import type { TaskSetup } from '../task-setup.js';
import type { TaskSnapshots } from './task-snapshots.js';

interface CoordinatorOptions {
  readonly setup: TaskSetup;
  readonly headStep: PlannedStep;
  readonly outputs: TaskOutputs;
  readonly snapshots: TaskSnapshots;
  readonly wake: () => void;
}

/** A task's input contributes this to a snapshot. */
export interface InputSnapshot {
  /** A source contributes the positions of its splits. */
  readonly splits?: StatePart;
  /** An input gate contributes the records that the barrier has overtaken. */
  readonly inFlight?: InFlightLog;
  /** The alignment lasted `ms`, during which `bytes` arrived on the channels that had not delivered the barrier. */
  readonly alignment?: { readonly ms: number; readonly bytes: number };
}

/** Takes one task through each checkpoint, from its announcement until it is committed or aborted. */
export class SubtaskCheckpointCoordinator {
  /** `lastTimes` describes the last checkpoint for which the task took a snapshot. */
  lastTimes: BarrierTimes | undefined;
  readonly #options: CoordinatorOptions;
  readonly #alignment: AlignmentTimeout;
  /** The id of each checkpoint that is not aborted is mapped to the time of its announcement. */
  readonly #announcedAt = new Map<number, number>();
  /** All checkpoints up to `#abortedThrough` are aborted, and so are the later ones in `#abortedIds`. */
  #abortedThrough = 0;
  readonly #abortedIds = new Set<number>();
  #lastSnapshotId = 0;
  #stoppedAtId: number | undefined;

  constructor(options: CoordinatorOptions) {
    this.#options = options;
    const { settings, clock } = options.setup;
    this.#alignment = new AlignmentTimeout(settings.checkpoints, clock, () => this.#onUnaligned());
  }

  /** Whether the task has taken the snapshot of a stop or a drain, after which it must do nothing more. */
  get isStopped(): boolean {
    return this.#stoppedAtId !== undefined;
  }

  /** Whether a checkpoint has been announced for which the task has yet to take its snapshot. */
  get awaitsBarrier(): boolean {
    const { newest } = this.#alignment;
    return newest > this.#lastSnapshotId && !this.isAborted(newest);
  }

  /** Returns whether the checkpoint is aborted, or subsumed by a later one, so that its barriers mean nothing. */
  isAborted(checkpointId: number): boolean {
    return checkpointId <= this.#abortedThrough || this.#abortedIds.has(checkpointId);
  }

  /** Returns whether the checkpoint's barriers may overtake records by this time. */
  isUnaligned(checkpointId: number): boolean {
    return this.#alignment.isUnaligned(checkpointId);
  }

  /** Returns how long the task has known of a checkpoint, or 0 if that checkpoint is unknown or aborted. */
  elapsedMs(checkpointId: number): number {
    const now = this.#options.setup.clock.steadyNow();
    return now - (this.#announcedAt.get(checkpointId) ?? now);
  }

  /** Starts the checkpoint's alignment timeout, unless it is known already. A barrier may precede the trigger. */
  announce(barrier: Barrier): void {
    if (barrier.checkpointId > this.#alignment.newest)
      this.#announcedAt.set(barrier.checkpointId, this.#options.setup.clock.steadyNow());
    this.#alignment.begin(barrier);
    this.#wake();
  }

  /**
   * Sends the barrier downstream, and takes the snapshot of the steps and the input. Every record before the
   * barrier must have been processed, or go into the input's in-flight log.
   */
  takeSnapshot(barrier: Barrier, input: InputSnapshot): void {
    const { outputs, snapshots } = this.#options;
    const { checkpointId, afterwards } = barrier;
    const alignmentMs = input.alignment?.ms ?? 0;
    this.#lastSnapshotId = checkpointId;
    this.lastTimes = { startDelayMs: Math.max(0, this.elapsedMs(checkpointId) - alignmentMs), alignmentMs };

    outputs.broadcast({ type: 'barrier', barrier });
    if (this.isUnaligned(checkpointId)) outputs.flushBarrier();
    // The barrier leaves first, so that the snapshots of successive tasks overlap.
    this.#options.setup.network.flush();
    snapshots.save(barrier, (signal) => this.#saveInput(input, checkpointId, signal), input.alignment?.bytes);
    if (afterwards !== 'continue') this.#stoppedAtId = checkpointId;
  }

  committed(checkpointId: number): void {
    this.#options.snapshots.committed(checkpointId);
    this.abortThrough(checkpointId - 1);
  }

  abort(checkpointId: number): void {
    if (checkpointId > this.#abortedThrough) this.#abortedIds.add(checkpointId);
    this.#releaseAborted();
  }

  /** Aborts every checkpoint up to and including this one. */
  abortThrough(checkpointId: number): void {
    this.#abortedThrough = Math.max(this.#abortedThrough, checkpointId);
    for (const id of this.#abortedIds) if (id <= this.#abortedThrough) this.#abortedIds.delete(id);
    this.#releaseAborted();
  }

  cancel(): void {
    this.#options.snapshots.abortUploads(() => true);
    this.#alignment.cancel();
  }

  async #saveInput(input: InputSnapshot, checkpointId: number, signal: AbortSignal): Promise<StepParts[]> {
    const { setup, headStep } = this.#options;
    const fileName = inFlightFile(headStep.id, setup.id.subtask);
    const inFlight = await input.inFlight?.save({ store: setup.jobStore, checkpointId, fileName, signal });
    return [{ uid: headStep.uid, parts: [...(input.splits ? [input.splits] : []), ...(inFlight ?? [])] }];
  }

  #releaseAborted(): void {
    for (const id of this.#announcedAt.keys()) if (this.isAborted(id)) this.#announcedAt.delete(id);
    this.#options.snapshots.abortUploads((checkpointId) => this.isAborted(checkpointId));
    if (this.#stoppedAtId !== undefined && this.isAborted(this.#stoppedAtId)) this.#stoppedAtId = undefined;
    this.#wake();
  }

  /** The newest checkpoint has turned unaligned. Its barrier may already be waiting for credit in an output. */
  #onUnaligned(): void {
    if (this.isUnaligned(this.#lastSnapshotId)) this.#options.outputs.flushBarrier();
    this.#wake();
  }

  /** Wakes the task whether it waits for input or for credit, since a snapshot may have become due. */
  #wake(): void {
    this.#options.outputs.wakeWriters();
    this.#options.wake();
  }
}
