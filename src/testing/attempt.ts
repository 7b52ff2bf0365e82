import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { Settings } from '../config/settings.js';
import { spanOf, taskKey, type Edge, type Plan } from '../graph/plan.js';
import { receiversOf, targetChooser } from '../graph/targets.js';
import type { TaskReport } from '../runtime/control/messages.js';
import { Network } from '../runtime/exchange/network.js';
import type { Pipe } from '../runtime/exchange/switch/packets.js';
import { assignTasks, type OpenedSnapshot } from '../runtime/jobmanager/decide/assignment.js';
import type { AcknowledgedCheckpoint } from '../runtime/jobmanager/decide/checkpoint-events.js';
import { toJobFailure } from '../runtime/loader/job-failure.js';
import type { ObjectStore } from '../storage/stores/object-store.js';
import { invariant } from '../support/errors.js';
import type { ManualClock } from './manual-clock.js';
import { TestEdge, TestGate } from './test-edges.js';
import { TestTask } from './test-task.js';

/** Test edges connect the tasks directly, so their network leads nowhere. */
const NO_PIPE: Pipe = { send() {}, close() {}, onMessage() {}, onClose() {} };

export const TEST_JOB_ID = '0'.repeat(32);

export interface AttemptSetup {
  readonly plan: Plan;
  readonly settings: Settings;
  readonly store: ObjectStore;
  readonly clock: ManualClock;
  readonly attempt: number;
  readonly from: OpenedSnapshot | undefined;
}

/** An attempt runs all tasks of a job in this thread, from a start or a restore until a crash. */
export class Attempt {
  readonly tasks: readonly TestTask[];
  readonly #setup: AttemptSetup;
  readonly #gates = new Map<string, TestGate>();
  #acknowledged: AcknowledgedCheckpoint['tasks'][number][] = [];
  #failure: Error | undefined;
  #waiters: (() => void)[] = [];

  constructor(setup: AttemptSetup) {
    const { plan, settings, store, clock, attempt, from } = setup;
    this.#setup = setup;
    const network = new Network(NO_PIPE, clock.forTasks);
    const report = (message: TaskReport): void => this.#onReport(message);
    const shared = { plan, settings, network, report, warn: () => {}, jobStore: store, jobId: TEST_JOB_ID };
    this.tasks = assignTasks(plan, new Map(), from).map((assignment) => {
      const id = { chain: assignment.chain, subtask: assignment.subtask, attempt };
      const task = new TestTask(
        { ...shared, clock: clock.forTasks, id, slots: [], deployment: { ...assignment, slot: 0 } },
        {
          clock,
          writerFor: (edge) => this.#edgeFrom(id.subtask, edge),
          wake: () => this.#wake(),
          fail: (error) => this.#fail(error),
        },
      );
      this.#gateOf(id.chain, id.subtask).task = task;
      return task;
    });
  }

  async open(): Promise<void> {
    for (const task of this.tasks) await task.open().catch((error: unknown) => this.#fail(error));
    this.#throwFailure();
  }

  /**
   * Runs the tasks until none can continue without the clock or the outside world. The clock advances up to
   * `limit`.
   */
  async runUntilIdle(limit = this.#setup.clock.now): Promise<void> {
    do {
      do this.#runAll();
      while (this.#setup.clock.fireNext(limit));
      await letOthersRun();
    } while (this.#runAll());
  }

  /** Runs the tasks, and also waits for the outside world, until no task is in the middle of its work. */
  async finishWork(): Promise<void> {
    await this.#until(() => !this.tasks.some((task) => task.isWaiting));
  }

  /** Snapshots all tasks. Every queue is empty by then, so no barriers are needed. */
  async checkpoint(checkpointId: number): Promise<AcknowledgedCheckpoint['tasks']> {
    await this.finishWork();
    this.#acknowledged = [];
    const barrier = { checkpointId, afterwards: 'stop' } as const;
    for (const { snapshots } of this.tasks) snapshots.save(barrier, () => Promise.resolve([]));
    while (this.#acknowledged.length < this.tasks.length) {
      this.#throwFailure();
      await this.#nextWake();
    }
    return this.#acknowledged;
  }

  async close(): Promise<void> {
    this.#failure ??= new Error('The test has been closed or crashed meanwhile.');
    this.#wake();
    for (const task of this.tasks) await task.close();
  }

  async #until(isDone: () => boolean): Promise<void> {
    await this.runUntilIdle();
    while (!isDone()) {
      await this.#nextWake();
      await this.runUntilIdle();
    }
  }

  /** Runs the tasks until all are idle or waiting. Returns false if no task had anything to do. */
  #runAll(): boolean {
    let hasRun = false;
    try {
      while (!this.#failure && this.tasks.filter((task) => task.run()).length > 0) hasRun = true;
    } catch (error) {
      this.#fail(error);
    }
    this.#throwFailure();
    return hasRun;
  }

  #edgeFrom(subtask: number, edge: Edge): TestEdge {
    const { plan } = this.#setup;
    const span = spanOf(plan, edge);
    const gates = receiversOf(span, subtask).map((receiver) => this.#gateOf(edge.toChain, receiver));
    return new TestEdge(edge, gates, targetChooser(span, subtask, plan.maxParallelism));
  }

  #gateOf(chain: number, subtask: number): TestGate {
    const key = taskKey({ chain, subtask });
    const gate = this.#gates.get(key) ?? new TestGate();
    this.#gates.set(key, gate);
    return gate;
  }

  #onReport(report: TaskReport): void {
    if (report.type === 'checkpointTaken') this.#acknowledged.push(report);
    else {
      invariant(report.type === 'checkpointDeclined', 'only snapshots are reported in a test');
      this.#failure ??= new Error(report.failure.message);
    }
    this.#wake();
  }

  #fail(error: unknown): void {
    this.#failure ??= new Error(toJobFailure(error).message, { cause: error });
    this.#wake();
  }

  #throwFailure(): void {
    if (this.#failure) throw this.#failure;
  }

  #nextWake(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  #wake(): void {
    for (const resolve of this.#waiters.splice(0)) resolve();
  }
}
