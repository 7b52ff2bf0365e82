import { Worker } from 'node:worker_threads';
import type { Address } from '../../network/address.js';
import { codeOf, messageOf } from '../../support/errors.js';
import { toFailure, type Failure } from '../../support/failure.js';
import type { Logger } from '../../support/logger.js';
import {
  attemptKey,
  type Command,
  type HeldTask,
  type TaskAttempt,
  type TaskMetrics,
  type TaskReport,
  type TaskState,
} from '../control/messages.js';
import type { Stall } from '../control/stalls.js';
import { SLOT_WORKER_URL } from '../loader/own-files.js';
import { NO_STEP } from '../operators/code-origin.js';
import { removeWorkingFolders } from '../state/rocksdb/working-folder.js';
import { steadyNow } from './measure/spent-time.js';
import { Trends } from './measure/trends.js';
import { slotMemory } from './memory.js';
import type { FromSlot, SlotReady, SlotStart, ThreadStart } from './slot-messages.js';
import { SlotWatchdog } from './slot-watchdog.js';

const CANCEL_PATIENCE_MS = 2_500;

interface Held {
  readonly id: TaskAttempt;
  state: TaskState;
  failed?: HeldTask['failed'];
  drains?: boolean;
  cancelDeadline?: NodeJS.Timeout;
}

/** The main thread's hold on a slot. A thread that crashes, or will not cancel, is replaced. */
export class SlotThread {
  /** Settles when the first thread has loaded the job or failed to. */
  readonly loaded: Promise<SlotReady | Failure>;
  heapBytes = 0;
  readonly #trends = new Trends();
  #start: SlotStart;
  readonly #report: (report: TaskReport) => void;
  readonly #logger: Logger;
  /** From deployment until the cancellation has been answered. */
  readonly #tasks = new Map<string, Held>();
  #worker: Worker | undefined;
  #watchdog: SlotWatchdog | undefined;
  #onLoaded: (outcome: SlotReady | Failure) => void = () => undefined;
  /** Commands wait here while an old thread ends, which has to give up its port first. */
  #held: Command[] | undefined;
  #onEmptied: (() => void) | undefined;
  #folderPrefix: string | undefined;
  #closed = false;

  constructor(start: SlotStart, report: (report: TaskReport) => void, logger: Logger) {
    this.#start = start;
    this.#report = report;
    this.#logger = logger;
    this.loaded = new Promise((resolve) => (this.#onLoaded = resolve));
    this.#worker = this.#spawn();
  }

  get address(): Address {
    return this.#start.address;
  }

  get metrics(): TaskMetrics[] {
    return this.#trends.metrics(steadyNow());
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

  obey(command: Command): void {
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
    this.obey({ type: 'cancel', tasks: Array.from(this.#tasks.values(), ({ id }) => id) });
  }

  /** Gives the tasks time to close their sources and sinks. */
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
    if (this.#held) return void this.#held.push(command);
    if (command.type === 'deploy') this.#worker ??= this.#spawn();
    if (this.#worker) return this.#worker.postMessage(command);
    if (command.type !== 'cancel') return;
    // They went with the last thread.
    for (const task of command.tasks) this.#pass({ type: 'taskState', task, state: 'canceled' });
  }

  #spawn(): Worker {
    const { room, backend } = this.#start;
    const calledStep = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)).fill(NO_STEP);
    const worker = new Worker(SLOT_WORKER_URL, {
      workerData: { ...this.#start, calledStep } satisfies ThreadStart,
      resourceLimits: room.limitBytes ? slotMemory(room.limitBytes, room.slots, backend).heap : undefined,
    });
    this.#watchdog = new SlotWatchdog(worker, calledStep, this.#logger);
    const whileCurrent =
      <T>(listener: (event: T) => void) =>
      (event: T): void => {
        if (this.#worker === worker) listener(event);
      };
    worker.on(
      'message',
      whileCurrent((message: FromSlot) => this.#hear(message)),
    );
    worker.on(
      'error',
      whileCurrent((error: Error) => this.#replace(failureOfThread(error, this.#watchdog?.calledStepLabel))),
    );
    worker.on(
      'exit',
      whileCurrent((code: number) => this.#replace(exitFailure(code))),
    );
    return worker;
  }

  #hear(message: FromSlot): void {
    switch (message.type) {
      case 'ready':
        return this.#hearReady(message);
      case 'crashed':
        // With no task to fail, a job that has loaded has no other way to tell of it.
        if (this.#tasks.size === 0 && this.#folderPrefix !== undefined)
          this.#logger.warn(message.failure.message);
        return this.#replace(message.failure);
      case 'metrics':
        this.heapBytes = message.heapBytes;
        this.#watchdog?.hear(message.stalls);
        return this.#trends.note(message.readings, steadyNow());
      case 'warning':
        return this.#logger.warn(message.message);
      default:
        return this.#pass(message);
    }
  }

  #hearReady(ready: SlotReady): void {
    const { port, backend, folderPrefix } = ready;
    this.#watchdog?.hearReady(ready.stepLabels);
    const hasWrongHeap = this.#start.room.limitBytes !== undefined && this.#start.backend !== backend;
    const isFirst = this.#folderPrefix === undefined;
    this.#start = { ...this.#start, address: { ...this.address, port }, backend };
    this.#folderPrefix = folderPrefix;
    // A heap's limit is fixed when its thread starts. No task has been deployed yet.
    if (hasWrongHeap && isFirst) this.#renewThread(true);
    else this.#onLoaded(ready);
  }

  #pass(report: TaskReport): void {
    const key = attemptKey(report.task);
    const task = this.#tasks.get(key);
    if (!task) return;
    if (report.type === 'taskFailed') {
      task.state = 'failed';
      task.failed = { failure: report.failure, secondary: report.secondary };
    }
    if (report.type === 'taskState') task.state = report.state;
    if (task.state === 'canceled') {
      clearTimeout(task.cancelDeadline);
      this.#tasks.delete(key);
    }
    this.#report(report);
    if (this.#tasks.size === 0) this.#onEmptied?.();
  }

  #awaitCancel(id: TaskAttempt): void {
    const task = this.#tasks.get(attemptKey(id));
    if (!task) return;
    task.cancelDeadline ??= setTimeout(() => {
      const ended = `A task did not stop within ${CANCEL_PATIENCE_MS} ms, so its slot's thread was ended.`;
      const message = `${ended} ${this.stall?.message ?? ''}`.trim();
      this.#logger.warn(message);
      this.#replace({ kind: 'runtime', message });
    }, CANCEL_PATIENCE_MS);
  }

  #replace(failure: Failure): void {
    const tasks = [...this.#tasks.values()];
    // A thread that crashed while idle would only do so again, so it waits for a deployment.
    this.#renewThread(tasks.length > 0);
    this.#trends.note([], steadyNow());
    this.heapBytes = 0;
    this.#onLoaded(failure);

    for (const { id, state, cancelDeadline } of tasks) {
      if (cancelDeadline) this.#pass({ type: 'taskState', task: id, state: 'canceled' });
      else if (state !== 'failed') this.#pass({ type: 'taskFailed', task: id, failure, secondary: false });
    }
  }

  #renewThread(startsAtOnce: boolean): void {
    const worker = this.#worker;
    this.#worker = undefined;
    if (!worker) return;

    this.#held = [];
    void this.#end(worker).then(() => {
      const held = this.#held ?? [];
      this.#held = undefined;
      if (startsAtOnce && !this.#closed) this.#worker = this.#spawn();
      for (const command of held) this.#post(command);
    });
  }

  async #end(worker: Worker): Promise<void> {
    this.#watchdog?.stop();
    await worker.terminate();
    if (this.#folderPrefix === undefined) return;
    await removeWorkingFolders(this.#folderPrefix).catch((error: unknown) =>
      this.#logger.warn(`Could not delete RocksDB's working files: ${messageOf(error)}`),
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
