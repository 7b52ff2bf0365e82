import { codeOf, messageOf } from '../../../support/errors.js';
import { toFailure, type Failure } from '../../../support/failure.js';
import type { Logger } from '../../../support/logger.js';
import type { ThreadClock } from '../../../support/thread-clock.js';
import {
  attemptKey,
  type Command,
  type HeldTask,
  type SlotAddress,
  type SlotLinks,
  type TaskAttempt,
  type TaskMetrics,
  type TaskReport,
  type TaskState,
} from '../../control/messages.js';
import type { Stall } from '../../control/stalls.js';
import type { ThreadLocation } from '../../loader/paused-thread.js';
import { NO_STEP } from '../../operators/code-origin.js';
import { Trends } from '../measure/trends.js';
import type { FromSlot, SlotReady, SlotStart, ThreadStart } from '../slot/slot-messages.js';
import { SlotWatchdog } from './slot-watchdog.js';

const CANCEL_TIMEOUT_MS = 2_500;
/**
 * A failure to load is final once it is reported, so a thread that crashes while it loads is restarted first.
 */
const LOAD_ATTEMPTS_MAX = 3;

/** The thread that runs a slot is a worker thread, except in a simulation. */
export interface Thread {
  post(command: Command): void;
  /** Finds the line at which the thread is blocked. */
  locate(): Promise<ThreadLocation>;
  terminate(): Promise<unknown>;
}

export interface ThreadListener {
  readonly onMessage: (message: FromSlot) => void;
  readonly onError: (error: Error) => void;
  readonly onExit: (code: number) => void;
}

export interface SlotThreadServices {
  readonly clock: ThreadClock;
  readonly logger: Logger;
  readonly report: (report: TaskReport) => void;
  readonly startThread: (start: ThreadStart, listener: ThreadListener) => Thread;
  readonly removeWorkingFolders: (prefix: string) => Promise<void>;
}

interface TrackedTask {
  readonly id: TaskAttempt;
  state: TaskState;
  failed?: HeldTask['failed'];
  drains?: boolean;
  /** `cancelDeadline` is set once the task has been told to cancel. */
  cancelDeadline?: () => void;
}

/**
 * Controls a slot from the main thread. A thread that crashes, or whose task does not cancel in time, is
 * replaced.
 */
export class SlotThread {
  /** `loaded` settles when a thread has loaded the job, or when none can. */
  readonly loaded: Promise<SlotReady | Failure>;
  heapBytes = 0;
  links: SlotLinks = { beats: 0, silentSenders: [] };
  readonly #trends = new Trends();
  #start: SlotStart;
  readonly #services: SlotThreadServices;
  /** A task is tracked from its deployment until its cancellation has been acknowledged. */
  readonly #tasks = new Map<string, TrackedTask>();
  #worker: Thread | undefined;
  #watchdog: SlotWatchdog | undefined;
  #onLoaded: (outcome: SlotReady | Failure) => void = () => undefined;
  /** Commands wait here while an old thread ends, since it has to release its memory and files first. */
  #queuedCommands: Command[] | undefined;
  #onEmptied: (() => void) | undefined;
  #folderPrefix: string | undefined;
  #loadAttempts = 0;
  #closed = false;

  constructor(start: SlotStart, services: SlotThreadServices) {
    this.#start = start;
    this.#services = services;
    this.loaded = new Promise((resolve) => (this.#onLoaded = resolve));
    this.#worker = this.#spawn();
  }

  get address(): SlotAddress {
    return this.#start.address;
  }

  get metrics(): TaskMetrics[] {
    return this.#trends.metrics(this.#services.clock.steadyNow());
  }

  get stall(): Stall | undefined {
    return this.#watchdog?.stall;
  }

  get tasks(): Omit<HeldTask, 'slot'>[] {
    return Array.from(this.#tasks.values(), ({ id, state, failed, drains, cancelDeadline }) => {
      return { ...id, state, failed, spent: drains ?? cancelDeadline !== undefined };
    });
  }

  holds(task: TaskAttempt): boolean {
    return this.#tasks.has(attemptKey(task));
  }

  handle(command: Command): void {
    if (command.type === 'deploy') {
      for (const { chain, subtask } of command.tasks) {
        const id = { chain, subtask, attempt: command.attempt };
        this.#tasks.set(attemptKey(id), { id, state: 'starting' });
      }
    } else if (command.type === 'cancel') {
      for (const task of command.tasks) this.#awaitCancel(task);
    } else if (command.type === 'triggerCheckpoint' && command.barrier.afterwards === 'drain') {
      for (const task of this.#tasks.values()) task.drains = true;
    }
    if (command.type === 'cancel' || command.type === 'checkpointAborted') void this.#watchdog?.locate();
    this.#post(command);
  }

  cancelAll(): void {
    this.handle({ type: 'cancel', tasks: Array.from(this.#tasks.values(), ({ id }) => id) });
  }

  /** Cancels the tasks, waits for them to close their sources and sinks, and ends the thread. */
  async close(): Promise<void> {
    this.#closed = true;
    if (this.#tasks.size > 0) {
      const emptied = new Promise<void>((resolve) => (this.#onEmptied = resolve));
      this.cancelAll();
      await emptied;
    }
    const worker = this.#worker;
    this.#worker = undefined;
    if (worker) await this.#end(worker);
  }

  #post(command: Command): void {
    if (this.#queuedCommands) return void this.#queuedCommands.push(command);
    if (command.type === 'deploy') this.#worker ??= this.#spawn();
    if (this.#worker) return this.#worker.post(command);
    if (command.type !== 'cancel') return;
    // The tasks ended with the previous thread.
    for (const task of command.tasks) this.#forwardReport({ type: 'taskState', task, state: 'canceled' });
  }

  #spawn(): Thread {
    const { clock, logger, startThread } = this.#services;
    const calledStep = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)).fill(NO_STEP);
    const whileCurrent =
      <T>(listener: (event: T) => void) =>
      (event: T): void => {
        if (this.#worker === worker) listener(event);
      };
    const worker = startThread(
      { ...this.#start, calledStep },
      {
        onMessage: whileCurrent((message) => this.#onMessage(message)),
        onError: whileCurrent((error) =>
          this.#replace(failureOfThread(error, this.#watchdog?.calledStepLabel)),
        ),
        onExit: whileCurrent((code) => this.#replace(exitFailure(code))),
      },
    );
    this.#watchdog = new SlotWatchdog(() => worker.locate(), calledStep, clock, logger);
    return worker;
  }

  #onMessage(message: FromSlot): void {
    switch (message.type) {
      case 'ready':
        return this.#onReady(message);
      case 'crashed':
        // A job that has loaded but runs no task here can report the crash only in the log.
        if (this.#tasks.size === 0 && this.#folderPrefix !== undefined)
          this.#services.logger.warn(message.failure.message);
        return this.#replace(message.failure);
      case 'metrics':
        this.heapBytes = message.heapBytes;
        this.links = message.links ?? this.links;
        this.#watchdog?.onReport(message.stalls);
        return this.#trends.record(message.readings, this.#services.clock.steadyNow());
      case 'warning':
        return this.#services.logger.warn(message.message);
      default:
        return this.#forwardReport(message);
    }
  }

  #onReady(ready: SlotReady): void {
    const { backend, folderPrefix } = ready;
    this.#watchdog?.onReady(ready.stepLabels);
    const hasWrongHeap = this.#start.room.limitBytes !== undefined && this.#start.backend !== backend;
    const isFirst = this.#folderPrefix === undefined;
    this.#start = { ...this.#start, backend };
    this.#folderPrefix = folderPrefix;
    // A heap's limit is fixed when its thread starts. No task has been deployed yet.
    if (hasWrongHeap && isFirst) this.#restartThread(true);
    else this.#onLoaded(ready);
  }

  #forwardReport(report: TaskReport): void {
    const key = attemptKey(report.task);
    const task = this.#tasks.get(key);
    if (!task) return;
    if (report.type === 'taskFailed') {
      task.state = 'failed';
      task.failed = { failure: report.failure, secondary: report.secondary };
    }
    if (report.type === 'taskState') task.state = report.state;
    if (task.state === 'canceled') {
      task.cancelDeadline?.();
      this.#tasks.delete(key);
    }
    this.#services.report(report);
    if (this.#tasks.size === 0) this.#onEmptied?.();
  }

  #awaitCancel(id: TaskAttempt): void {
    const task = this.#tasks.get(attemptKey(id));
    if (!task) return;
    task.cancelDeadline ??= this.#services.clock.after(CANCEL_TIMEOUT_MS, () => {
      const ended = `A task did not stop within ${CANCEL_TIMEOUT_MS} ms, so its slot's thread was ended.`;
      const message = `${ended} ${this.stall?.message ?? ''}`.trim();
      this.#services.logger.warn(message);
      this.#replace({ kind: 'runtime', message });
    });
  }

  #replace(failure: Failure): void {
    const isLoading = this.#folderPrefix === undefined;
    if (isLoading && failure.kind === 'runtime' && ++this.#loadAttempts < LOAD_ATTEMPTS_MAX)
      return this.#restartThread(true);

    const tasks = [...this.#tasks.values()];
    // A thread that crashed while idle would only crash again, so its successor waits for a deployment.
    this.#restartThread(tasks.length > 0);
    this.#trends.record([], this.#services.clock.steadyNow());
    this.heapBytes = 0;
    this.links = { beats: 0, silentSenders: [] };
    this.#onLoaded(failure);

    for (const { id, state, cancelDeadline } of tasks) {
      if (cancelDeadline) this.#forwardReport({ type: 'taskState', task: id, state: 'canceled' });
      else if (state !== 'failed')
        this.#forwardReport({ type: 'taskFailed', task: id, failure, secondary: false });
    }
  }

  #restartThread(startsAtOnce: boolean): void {
    const worker = this.#worker;
    this.#worker = undefined;
    if (!worker) return;

    this.#queuedCommands = [];
    void this.#end(worker).then(() => {
      const queued = this.#queuedCommands ?? [];
      this.#queuedCommands = undefined;
      if (startsAtOnce && !this.#closed) this.#worker = this.#spawn();
      for (const command of queued) this.#post(command);
    });
  }

  async #end(worker: Thread): Promise<void> {
    this.#watchdog?.stop();
    await worker.terminate();
    if (this.#folderPrefix === undefined) return;
    await this.#services
      .removeWorkingFolders(this.#folderPrefix)
      .catch((error: unknown) =>
        this.#services.logger.warn(`Could not delete RocksDB's working files: ${messageOf(error)}`),
      );
  }
}

function failureOfThread(error: Error, step: string | undefined): Failure {
  if (codeOf(error) !== 'ERR_WORKER_OUT_OF_MEMORY') return toFailure(error);
  const message = 'A slot ran out of memory. Keep less state, raise the parallelism, or give it more memory.';
  return { kind: 'runtime', message: step === undefined ? message : `${message} ${step} was running.` };
}

function exitFailure(code: number): Failure {
  return { kind: 'runtime', message: `A slot's thread ended by itself, with the exit code ${code}.` };
}
