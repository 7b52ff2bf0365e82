import { setMaxListeners } from 'node:events';
import type { SubtaskContext } from '../../api/connector.js';
import { taskKey, type Chain, type Edge, type PlannedStep } from '../../graph/plan.js';
import { systemClock } from '../../support/clock.js';
import { itemAt } from '../../support/lists.js';
import type { Barrier, GroupWatermark, TaskAttempt, TaskMetrics } from '../control/messages.js';
import { EdgeWriter } from '../exchange/edge-writer.js';
import { StepError, toJobFailure } from '../loader/job-failure.js';
import { buildChain, type RunningChain } from '../operators/chain.js';
import type { Counters, TaskServices, Work } from '../operators/operator.js';
import { SplitProgress } from '../operators/split-progress.js';
import type { KeyedBackend } from '../state/backend.js';
import { Gate } from './gate.js';
import { Mailbox } from './mailbox.js';
import { openBackend } from './open-backend.js';
import { SourceInput } from './source-input.js';
import type { InputHost, TaskInput } from './task-input.js';
import type { TaskSetup } from './task-setup.js';
import { TaskSnapshots } from './task-snapshots.js';
import { VoidCheckpoints } from './void-checkpoints.js';
import { gateSetupOf, routeAlong } from './wiring.js';

interface Closing {
  readonly step: PlannedStep;
  readonly operator: { close?(): void | Promise<void> } | undefined;
}

/** One attempt of one subtask of a chain, from its restore to its cancellation. */
export class Task {
  readonly id: TaskAttempt;
  readonly #setup: TaskSetup;
  readonly #headStep: PlannedStep;
  readonly #ending = new AbortController();
  readonly #mailbox = new Mailbox(this.#ending.signal);
  readonly #counters: Counters = { recordsIn: 0, recordsOut: 0, lateRecords: 0, watermark: -Infinity };
  readonly #splits = new SplitProgress();
  readonly #void = new VoidCheckpoints();
  readonly #writers: EdgeWriter[] = [];
  readonly #timers = new Set<() => void>();
  readonly #dueTimers: (() => Work)[] = [];
  readonly #chain: RunningChain;
  readonly #input: TaskInput;
  readonly #snapshots: TaskSnapshots;
  /** The checkpoint at which the task has stopped. */
  #stoppedAt: number | undefined;
  #drained = false;

  constructor(setup: TaskSetup) {
    const chain = itemAt(setup.plan.chains, setup.id.chain);
    setMaxListeners(0, this.#ending.signal);
    this.id = setup.id;
    this.#setup = setup;
    this.#headStep = itemAt(setup.plan.steps, chain.steps[0]);
    this.#chain = this.#buildChain(chain);
    this.#input = this.#buildInput();
    this.#snapshots = new TaskSnapshots(setup, this.#chain.steps, (error) => this.#fail(error));
  }

  get metrics(): TaskMetrics {
    const user = this.#chain.steps.flatMap(({ metrics }) => metrics.read());
    return { ...this.id, ...this.#counters, user, aligned: this.#splits.slowestHere(taskKey(this.id)) };
  }

  /** Resolves once the task has failed or been cancelled, and has closed its source and sinks. */
  async run(): Promise<void> {
    try {
      await this.#open();
      await this.#mailbox.run(() => this.#poll());
    } catch (error) {
      this.#fail(error);
    }
    await this.#close();
  }

  cancel(): void {
    this.#ending.abort();
    this.#snapshots.abortUploads(() => true);
    for (const cancelTimer of this.#timers) cancelTimer();
  }

  trigger(barrier: Barrier): void {
    if (this.#input instanceof SourceInput) this.#input.trigger(barrier);
  }

  alignWatermarks(slowest: readonly GroupWatermark[]): void {
    this.#splits.hearOfOthers(taskKey(this.id), slowest);
    this.#mailbox.wake();
  }

  checkpointCommitted(checkpointId: number): void {
    this.#snapshots.committed(checkpointId);
    this.dropCheckpointsUpTo(checkpointId - 1);
  }

  dropCheckpointsUpTo(checkpointId: number): void {
    this.#void.addUpTo(checkpointId);
    this.#releaseVoid();
  }

  checkpointAborted(checkpointId: number): void {
    this.#void.add(checkpointId);
    this.#releaseVoid();
  }

  #releaseVoid(): void {
    this.#snapshots.abortUploads((checkpointId) => this.#void.has(checkpointId));
    if (this.#stoppedAt !== undefined && this.#void.has(this.#stoppedAt)) this.#stoppedAt = undefined;
    this.#mailbox.wake();
  }

  #buildChain(chain: Chain): RunningChain {
    const { plan } = this.#setup;
    const { signal } = this.#ending;
    const services: TaskServices = {
      counters: this.#counters,
      splits: this.#splits,
      connectorContext: (step) => this.#connectorContext(step),
      now: () => Date.now(),
      post: (work) => this.#post(work),
      schedule: (time, work) => this.#schedule(time, work),
    };
    const writerFor = (edge: Edge): EdgeWriter => {
      const route = routeAlong(edge, this.#setup, signal, (reason) => this.#lose(reason));
      const writer = new EdgeWriter(route, this.#counters, signal);
      this.#writers.push(writer);
      return writer;
    };
    const backendFor = (step: PlannedStep): KeyedBackend => openBackend(step, this.#setup);
    return buildChain(plan, chain, { task: services, writerFor, backendFor });
  }

  #buildInput(): TaskInput {
    const host: InputHost = {
      head: this.#chain.head,
      counters: this.#counters,
      wake: () => this.#mailbox.wake(),
      isVoid: (checkpointId) => this.#void.has(checkpointId),
      checkpoint: (barrier) => this.#checkpoint(barrier),
      end: () => this.#drain(),
    };
    const { operation } = this.#headStep;
    if (operation.kind !== 'source') {
      const setup = gateSetupOf(this.#setup, (reason) => this.#lose(reason));
      return new Gate(setup, host);
    }
    const share = {
      source: operation.source,
      context: this.#connectorContext(this.#headStep),
      splits: this.#setup.deployment.splits,
      progress: this.#splits,
      onError: (error: unknown) => this.#fail(error),
    };
    return new SourceInput(share, host);
  }

  #connectorContext({ uid, parallelism }: PlannedStep): SubtaskContext {
    const { jobId, settings, id } = this.#setup;
    const { endpoint, region, pathStyle } = settings.storage.s3;
    const s3 = { endpoint, region, pathStyle };
    return {
      jobId,
      uid,
      parallelism,
      s3,
      subtask: id.subtask,
      attempt: id.attempt,
      signal: this.#ending.signal,
    };
  }

  async #open(): Promise<void> {
    const { signal } = this.#ending;
    await this.#snapshots.restore(signal);
    for (const { step, operator } of this.#chain.steps) {
      signal.throwIfAborted();
      try {
        await operator.open?.(this.#snapshots.restoredFor(step));
      } catch (error) {
        throw StepError.of(error, step);
      }
    }
    signal.throwIfAborted();
    await this.#input.open();
    signal.throwIfAborted();
    this.#setup.report({ type: 'taskState', task: this.id, state: 'running' });
  }

  #poll(): Work | undefined {
    if (this.#stoppedAt !== undefined) return undefined;
    // As in Flink, processing time stands still once the input has ended.
    const timer = this.#drained ? undefined : this.#dueTimers.shift();
    return timer ? timer() : this.#input.poll();
  }

  #post(work: () => Work): void {
    this.#dueTimers.push(work);
    this.#mailbox.wake();
  }

  #schedule(time: number, work: () => Work): () => void {
    const cancel = systemClock.after(time - Date.now(), () => {
      this.#timers.delete(cancel);
      this.#post(work);
    });
    this.#timers.add(cancel);
    return () => {
      this.#timers.delete(cancel);
      cancel();
    };
  }

  #checkpoint(barrier: Barrier): void {
    for (const writer of this.#writers) writer.broadcast({ type: 'barrier', barrier });
    const input = this.#input;
    const source =
      input instanceof SourceInput ? [{ uid: this.#headStep.uid, parts: [input.snapshot()] }] : [];
    this.#snapshots.save(barrier, () => Promise.resolve(source));
    if (barrier.afterwards !== 'continue') this.#stoppedAt = barrier.checkpointId;
  }

  *#drain(): Work {
    if (this.#input instanceof SourceInput) yield* this.#chain.head.advance(Infinity);
    for (const writer of this.#writers) writer.broadcast({ type: 'end' });
    this.#drained = true;
    this.#setup.report({ type: 'taskState', task: this.id, state: 'drained' });
  }

  #lose(reason: string): void {
    if (this.#ending.signal.aborted) return;
    this.cancel();
    const failure = { kind: 'runtime', message: reason, lostWorker: true } as const;
    this.#setup.report({ type: 'taskFailed', task: this.id, failure, secondary: true });
  }

  #fail(error: unknown): void {
    if (this.#ending.signal.aborted) return;
    this.cancel();
    const failure = toJobFailure(error, this.#headStep);
    this.#setup.report({ type: 'taskFailed', task: this.id, failure, secondary: false });
  }

  async #close(): Promise<void> {
    const parts = [{ step: this.#headStep, operator: this.#input }, ...this.#chain.steps];
    const backends = this.#chain.steps.map(({ step, backend }) => ({ step, operator: backend }));
    await this.#closeAll(parts);
    await this.#closeAll(backends);
  }

  async #closeAll(parts: readonly Closing[]): Promise<void> {
    await Promise.all(
      parts.map(async ({ step, operator }) => {
        try {
          await operator?.close?.();
        } catch (error) {
          this.#setup.warn(`While closing: ${toJobFailure(error, step).message}`);
        }
      }),
    );
  }
}
