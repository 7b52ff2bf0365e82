import { setMaxListeners } from 'node:events';
import type { Edge, PlannedStep } from '../graph/plan.js';
import { buildChain, type RunningChain } from '../runtime/operators/chain.js';
import type { Counters, OperatorInput, TaskServices, Work } from '../runtime/operators/operator.js';
import { SplitProgress } from '../runtime/operators/split-progress.js';
import { StepError } from '../runtime/operators/step-error.js';
import { openBackend } from '../runtime/taskmanager/open-backend.js';
import type { TaskSetup } from '../runtime/taskmanager/task-setup.js';
import { TaskSnapshots } from '../runtime/taskmanager/checkpoints/task-snapshots.js';
import { STAGING_FOLDER } from '../storage/layout.js';
import { itemAt } from '../support/lists.js';
import type { ManualClock } from './manual-clock.js';

export interface TestTaskHost {
  readonly clock: ManualClock;
  writerFor(edge: Edge): OperatorInput;
  /** The task calls `wake` when a promise that it waited for has settled, or when it has new work. */
  wake(): void;
  fail(error: unknown): void;
}

/** A test task has a subtask's real steps and state, which run only when the test lets them. */
export class TestTask {
  readonly setup: TaskSetup;
  readonly chain: RunningChain;
  readonly snapshots: TaskSnapshots;
  readonly splits = new SplitProgress();
  readonly counters: Counters = { recordsIn: 0, recordsOut: 0, watermark: -Infinity };
  /** Once a task has ended, its processing-time timers stop firing, as in a real task. */
  hasEnded = false;
  readonly #host: TestTaskHost;
  readonly #abortController = new AbortController();
  readonly #queue: (() => Work)[] = [];
  #waiting: Work | undefined;
  #resume: (() => void) | undefined;

  constructor(setup: TaskSetup, host: TestTaskHost) {
    setMaxListeners(0, this.#abortController.signal);
    this.setup = setup;
    this.#host = host;
    this.chain = buildChain(setup.plan, itemAt(setup.plan.chains, setup.id.chain), {
      task: this.#services(),
      writerFor: (edge) => host.writerFor(edge),
      backendFor: (step) => openBackend(step, setup),
    });
    this.snapshots = new TaskSnapshots(setup, this.chain, (error) => host.fail(error));
  }

  /** Whether the task is in the middle of some work and waits for a promise. */
  get isWaiting(): boolean {
    return this.#waiting !== undefined;
  }

  async open(): Promise<void> {
    await this.snapshots.restore(this.#abortController.signal);
    for (const { step, operator } of this.chain.steps) {
      try {
        await operator.open?.(this.snapshots.restoredFor(step));
      } catch (error) {
        throw StepError.of(error, step);
      }
    }
    for (const { step, input } of this.chain.steps) {
      const watermark = this.snapshots.restoredWatermarkOf(step);
      if (watermark > -Infinity) this.enqueue(() => input.advance(watermark));
    }
  }

  enqueue(work: () => Work): void {
    this.#queue.push(work);
    this.#host.wake();
  }

  /** Does all the work that needs no waiting. Returns false if there was none. */
  run(): boolean {
    const resume = this.#resume;
    if (this.#waiting ? !resume : this.#queue.length === 0) return false;
    this.#resume = undefined;
    resume?.();
    while (!this.#waiting && this.#queue.length > 0) {
      const work = itemAt(this.#queue.splice(0, 1), 0)();
      this.#drive(work, work.next());
    }
    return true;
  }

  async close(): Promise<void> {
    this.#abortController.abort();
    this.#waiting?.return();
    for (const { operator } of this.chain.steps) await operator.close?.();
    for (const { backend } of this.chain.steps) await backend?.close();
  }

  #drive(work: Work, result: ReturnType<Work['next']>): void {
    while (!result.done && !result.value) result = work.next();
    this.#waiting = result.done ? undefined : work;
    if (result.done) return;

    const resumeWith = (next: () => ReturnType<Work['next']>): void => {
      this.#resume = () => this.#drive(work, next());
      this.#host.wake();
    };
    result.value?.then(
      () => resumeWith(() => work.next()),
      (error: unknown) => resumeWith(() => work.throw(error)),
    );
  }

  #services(): TaskServices {
    const { clock } = this.#host;
    const { jobId, id } = this.setup;
    const { signal } = this.#abortController;
    const post = (work: () => Work): void => {
      if (!signal.aborted && !this.hasEnded) this.enqueue(work);
    };
    return {
      counters: this.counters,
      splits: this.splits,
      connectorContext: ({ uid, parallelism }: PlannedStep) => {
        return { jobId, uid, parallelism, s3: {}, subtask: id.subtask, attempt: id.attempt, signal };
      },
      stagingPath: this.setup.jobStore.pathOf(STAGING_FOLDER),
      codeDigest: this.setup.plan.codeDigest,
      warn: (message) => this.setup.warn(message),
      fail: (error) => this.#host.fail(error),
      now: () => clock.now,
      clock: clock.forTasks,
      post,
      schedule: (time, work) => clock.at(time, () => post(work)),
    };
  }
}
