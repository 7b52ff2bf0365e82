// A task is one attempt of one subtask of a chain, from its restore to its cancellation. Its mailbox runs one
// piece of work at a time: a batch or a watermark from the input, a timer, or a snapshot. A snapshot
// therefore never sees half a batch. `#poll` decides which piece comes next.

import { setMaxListeners } from 'node:events';
import type { SourceContext } from '../../../api/source.js';
import { mostSevereOf } from '../../../rest/job-view.js';
import { connectorAccess } from '../../../config/settings.js';
import { taskKey, type Chain, type Edge, type PlannedStep } from '../../../graph/plan.js';
import { STAGING_FOLDER } from '../../../storage/layout.js';
import { isS3Path } from '../../../storage/stores/open.js';
import { itemAt, sumOf } from '../../../support/lists.js';
import { runInRetryScope, Waits } from '../../../support/retry/scope.js';
import type { Barrier, GroupWatermark, TaskAttempt } from '../../control/messages.js';
import type { LiveQuery } from '../../control/live-queries.js';
import { RecordWriter } from '../../exchange/record-writer.js';
import type { LoopMarker } from '../../exchange/output-channel.js';
import { toJobFailure } from '../../loader/job-failure.js';
import { buildChain, type RunningChain, type RunningStep } from '../../operators/chain.js';
import { runAs } from '../../operators/code-origin.js';
import type { Counters, TaskServices, Work } from '../../operators/operator.js';
import { SplitProgress } from '../../operators/split-progress.js';
import { runLiveQuery } from '../../live-queries/live-query.js';
import type { KeyedBackend } from '../../state/backend.js';
import { InputGate } from '../input/input-gate.js';
import { Mailbox, type ThreadTurn } from './mailbox.js';
import { LoadMeter } from '../measure/load-meter.js';
import type { TaskReading } from '../measure/reading.js';
import type { UnclaimedTime } from '../measure/unclaimed-time.js';
import { openBackend } from '../open-backend.js';
import { readInFlight } from '../checkpoints/read-in-flight.js';
import { SourceInput } from '../input/source-input.js';
import { SubtaskCheckpointCoordinator } from '../checkpoints/subtask-checkpoint-coordinator.js';
import type { InputContext, TaskInput } from '../input/task-input.js';
import { TaskOutputs } from '../../exchange/task-outputs.js';
import type { TaskSetup } from '../task-setup.js';
import { TaskSnapshots } from '../checkpoints/task-snapshots.js';
import { TaskStalls, type StepStall } from './task-stalls.js';
import { TaskTimers } from './task-timers.js';
import { gateSetupOf, routeOf, type ChannelLifetime } from './wiring.js';

interface Closable {
  readonly step: PlannedStep;
  readonly operator: { close?(): void | Promise<void> } | undefined;
}

/** The tasks of a slot share its thread through these objects. */
export interface SharedThread {
  readonly turn: ThreadTurn;
  readonly unclaimedTime: UnclaimedTime;
}

/** Connects an input, a chain of steps, the record writers and a checkpoint coordinator, and runs them. */
export class Task {
  readonly id: TaskAttempt;
  readonly checkpoints: SubtaskCheckpointCoordinator;
  readonly meter: LoadMeter;
  readonly #setup: TaskSetup;
  readonly #headStep: PlannedStep;
  readonly #cancellation = new AbortController();
  readonly #mailbox: Mailbox;
  readonly #counters: Counters = { recordsIn: 0, recordsOut: 0, watermark: -Infinity };
  readonly #splits = new SplitProgress();
  readonly #channelLifetime: ChannelLifetime = {
    signal: this.#cancellation.signal,
    onLost: (reason) => this.#onChannelLost(reason),
  };
  readonly #outputs = new TaskOutputs();
  readonly #timers: TaskTimers;
  /**
   * The replays are the restored watermarks, and the in-flight records of chained steps whose input was an
   * edge in the snapshot.
   */
  readonly #replays: Work[] = [];
  readonly #chain: RunningChain;
  readonly #input: TaskInput;
  readonly #snapshots: TaskSnapshots;
  readonly #stalls: TaskStalls;
  readonly #waits: Waits;
  /** This many steps have paused the input. */
  #pauses = 0;

  constructor(setup: TaskSetup, { turn, unclaimedTime }: SharedThread) {
    const chain = itemAt(setup.plan.chains, setup.id.chain);
    setMaxListeners(0, this.#cancellation.signal);
    this.id = setup.id;
    this.#setup = setup;
    const waitCauses = {
      awaitsCredit: () => this.#outputs.awaitsCredit || this.#mustAwaitCredit,
      isFull: () => this.#pauses > 0,
    };
    this.meter = new LoadMeter(waitCauses, setup.clock, unclaimedTime);
    this.#mailbox = new Mailbox(this.#cancellation.signal, this.meter, turn);
    this.#timers = new TaskTimers(setup.clock, () => this.#mailbox.wake());
    this.#waits = new Waits(setup.clock);
    this.#headStep = itemAt(setup.plan.steps, chain.steps[0]);
    this.#chain = this.#buildChain(chain);
    this.#snapshots = new TaskSnapshots(setup, this.#chain, (error) => this.#fail(error));
    this.#stalls = new TaskStalls(this.#chain.calls, this.#chain.steps);
    this.checkpoints = new SubtaskCheckpointCoordinator({
      setup,
      headStep: this.#headStep,
      outputs: this.#outputs,
      snapshots: this.#snapshots,
      wake: () => this.#mailbox.wake(),
    });
    this.#input = this.#buildInput();
  }

  get reading(): TaskReading {
    const { steps } = this.#chain;
    const byId = new Map(
      steps.map(({ step, counters: { isIdle: _isIdle, ...counts } }) => [step.id, counts]),
    );
    return {
      ...this.id,
      ...this.#counters,
      ...this.#input.reading,
      bytesOut: this.#outputs.encodedBytes,
      lateRecords: sumOf(steps, ({ counters }) => counters.lateRecords),
      timeProblem: mostSevereOf(
        steps.map(({ operator, progress }) => operator.timeProblem ?? progress.timeProblem),
      ),
      steps: itemAt(this.#setup.plan.chains, this.id.chain).steps.flatMap((id) => byId.get(id) ?? []),
      idle: steps.some(({ counters }) => counters.isIdle),
      spentTime: this.meter.spentTime,
      lastCheckpoint: this.checkpoints.lastTimes,
      user: steps.flatMap(({ metrics }) => metrics.read()),
      outage: this.#waits.outage,
      aligned: this.#splits.slowestHere(taskKey(this.id)),
    };
  }

  /**
   * Whether the task must wait for credit before it starts more work. Without this wait, each unaligned
   * checkpoint would let one more piece of work overdraw, and the excess would keep growing.
   */
  get #mustAwaitCredit(): boolean {
    return this.#setup.settings.checkpoints.unaligned && this.#outputs.lacksCredit;
  }

  /** Resolves once the task has failed or been cancelled, and has closed its source and sinks. */
  async run(): Promise<void> {
    const hasWorkingKeys = isS3Path(this.#setup.jobStore.pathOf(''));
    try {
      await runInRetryScope(
        { signal: this.#cancellation.signal, waits: this.#waits, hasWorkingKeys },
        async () => {
          await this.#open();
          await runAs(this.#headStep, () => this.#mailbox.run(() => this.#poll()));
        },
      );
    } catch (error) {
      this.#fail(error);
    }
    await this.#close();
  }

  stallAt(now: number): StepStall | undefined {
    return this.#stalls.find(now, this.#outputs.awaitsCredit);
  }

  cancel(): void {
    this.#cancellation.abort();
    this.checkpoints.cancel();
    this.#timers.stopTime();
  }

  triggerCheckpoint(barrier: Barrier): void {
    if (this.#cancellation.signal.aborted) return;
    this.#input.triggerCheckpoint?.(barrier);
    this.checkpoints.announce(barrier);
  }

  checkpointCommitted(checkpointId: number): void {
    this.checkpoints.committed(checkpointId);
    this.#input.committed?.(checkpointId);
  }

  alignWatermarks(slowest: readonly GroupWatermark[]): void {
    this.#splits.setSlowestElsewhere(taskKey(this.id), slowest);
    this.#mailbox.wake();
  }

  async liveQuery(queryId: number, query: LiveQuery): Promise<void> {
    const { clock } = this.#setup;
    const task = {
      steps: this.#chain.steps,
      subtask: this.id.subtask,
      signal: this.#cancellation.signal,
      clock,
    };
    this.#setup.report({
      type: 'liveQueryResult',
      task: this.id,
      queryId,
      result: await runLiveQuery(query, task),
    });
  }

  #buildChain(chain: Chain): RunningChain {
    const { plan, clock } = this.#setup;
    const services: TaskServices = {
      counters: this.#counters,
      splits: this.#splits,
      connectorContext: (step) => this.#connectorContext(step),
      stagingPath: this.#setup.jobStore.pathOf(STAGING_FOLDER),
      codeDigest: plan.codeDigest,
      warn: (message) => this.#setup.warn(message),
      fail: (error) => this.#fail(error),
      now: () => clock.now(),
      clock,
      pauseInput: () => this.#pauseInput(),
      post: (work) => this.#timers.post(work),
      schedule: (time, work) => this.#timers.schedule(time, work),
    };
    const sender = {
      clock,
      counters: this.#counters,
      signal: this.#cancellation.signal,
      mayOverdraw: () => this.#input.hasUrgentBarrier,
      wake: () => this.#mailbox.wake(),
      fail: (error: unknown) => this.#fail(error),
    };
    const writerFor = (edge: Edge): RecordWriter =>
      this.#outputs.add(edge, new RecordWriter(routeOf(edge, this.#setup, this.#channelLifetime), sender));
    const backendFor = (step: PlannedStep): KeyedBackend => openBackend(step, this.#setup);
    return buildChain(plan, chain, { task: services, writerFor, backendFor });
  }

  /** Creates a `SourceInput` for a chain that starts with a source, and an `InputGate` for any other. */
  #buildInput(): TaskInput {
    const context: InputContext = {
      clock: this.#setup.clock,
      head: this.#chain.head,
      counters: this.#counters,
      wake: () => this.#mailbox.wake(),
      fail: (error) => this.#fail(error),
      endInput: () => this.#endInput(),
    };
    const { operation } = this.#headStep;
    if (operation.kind !== 'source') {
      const loopContext = {
        ...context,
        holdsRecords: () => this.#chain.steps.some(({ operator }) => operator.holdsRecords),
        forwardLoopMarker: (marker: LoopMarker) => this.#forwardLoopMarker(marker),
      };
      return new InputGate(gateSetupOf(this.#setup, this.#channelLifetime), loopContext, this.checkpoints);
    }

    const sourceSetup = {
      source: operation.source,
      context: this.#sourceContext(),
      splits: this.#setup.deployment.splits,
      splitsElsewhere: this.#setup.deployment.splitsElsewhere ?? [],
      progress: this.#splits,
      meter: this.meter,
    };
    return new SourceInput(sourceSetup, context, this.checkpoints);
  }

  #sourceContext(): SourceContext {
    const { step, metrics } = itemAt(this.#chain.steps, this.#chain.steps.length - 1);
    return { ...this.#connectorContext(step), metrics, usedFields: step.usedFields };
  }

  #connectorContext({ uid, name, parallelism }: PlannedStep): Omit<SourceContext, 'metrics'> {
    const { jobId, settings, id } = this.#setup;
    const { interval, minPause, timeout } = settings.checkpoints;
    return {
      checkpoints: {
        gapMs: Math.max(interval, minPause),
        timeoutMs: timeout,
        elapsedMs: (checkpointId) => this.checkpoints.elapsedMs(checkpointId),
      },
      jobId,
      uid,
      parallelism,
      ...connectorAccess(settings.storage),
      subtask: id.subtask,
      attempt: id.attempt,
      signal: this.#cancellation.signal,
      warn: (message) => this.#setup.warn(`Step "${name}": ${message}`),
    };
  }

  async #open(): Promise<void> {
    const { signal } = this.#cancellation;
    const { calls } = this.#chain;
    await this.#snapshots.restore(signal);
    for (const running of this.#chain.steps) await this.#restoreInFlight(running);
    for (const { step, operator } of this.#chain.steps) {
      signal.throwIfAborted();
      await calls.hook(step, 'open()', () => operator.open?.(this.#snapshots.restoredFor(step)));
    }
    signal.throwIfAborted();
    await calls.hook(this.#headStep, 'open()', () => this.#input.open());
    signal.throwIfAborted();
    this.#setup.report({ type: 'taskState', task: this.id, state: 'running' });
  }

  async #restoreInFlight(running: RunningStep): Promise<void> {
    const { step } = running;
    const locatorFor = this.#snapshots.locatorFor.bind(this.#snapshots);
    const inputs = await readInFlight(this.#setup, step, locatorFor, this.#cancellation.signal);
    const watermark = this.#snapshots.restoredWatermarkOf(step);
    const resumeAt = Math.min(watermark, inputs[0]?.watermark ?? Infinity);
    if (resumeAt > -Infinity) this.#replays.push(running.input.advance(resumeAt));
    if (step === this.#headStep && this.#input instanceof InputGate)
      return this.#input.restore(inputs, watermark);
    for (const batch of inputs.flatMap(({ batches }) => batches))
      this.#replays.push(this.#chain.calls.work(step, () => running.operator.process(batch)));
  }

  /** Picks the next piece of work: restored records first, then a due snapshot, then timers, then input. */
  #poll(): Work | undefined {
    if (this.checkpoints.isStopped) return undefined;
    const first = this.#replays.shift() ?? this.#input.pollBarrier();
    if (first) return first;
    if (this.#mustAwaitCredit) return undefined;

    const work = this.#timers.poll() ?? (this.#pauses === 0 ? this.#input.poll() : undefined);
    if (!work) this.#outputs.flushLoop();
    return work;
  }

  #pauseInput(): () => void {
    this.#pauses++;
    return () => {
      this.#pauses--;
      this.#mailbox.wake();
    };
  }

  *#forwardLoopMarker(marker: LoopMarker): Work {
    if (marker.isFinal) {
      // The final watermark is sent in each round, since records that went round behind it may have set
      // timers.
      yield* this.#chain.head.advance(Infinity);
      // No timer may feed a record back once the loop has been found empty.
      this.#timers.stopTime();
    }
    this.#outputs.forwardLoopMarker(marker);
  }

  #endInput(): void {
    this.#outputs.broadcast({ type: 'end' });
    this.#timers.stopTime();
    this.#setup.report({ type: 'taskState', task: this.id, state: 'drained' });
  }

  #onChannelLost(reason: string): void {
    if (this.#cancellation.signal.aborted) return;
    this.cancel();
    const failure = { kind: 'runtime', message: reason, lostWorker: true } as const;
    this.#setup.report({ type: 'taskFailed', task: this.id, failure, secondary: true });
  }

  #fail(error: unknown): void {
    if (this.#cancellation.signal.aborted) return;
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

  async #closeAll(parts: readonly Closable[]): Promise<void> {
    await Promise.all(
      parts.map(async ({ step, operator }) => {
        try {
          await this.#chain.calls.hook(step, 'close()', () => operator?.close?.());
        } catch (error) {
          this.#setup.warn(`While closing: ${toJobFailure(error, step).message}`);
        }
      }),
    );
  }
}
