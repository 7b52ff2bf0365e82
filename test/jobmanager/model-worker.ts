// A TaskManager in miniature for a job of one chain: it reads numbers from splits and stages them
// for a two-phase sink. It keeps the protocol's promises, and can be told to misbehave.
import type { Split } from '../../src/api/source.js';
import type {
  Barrier,
  Hello,
  TaskAttempt,
  ToJobManager,
  ToTaskManager,
} from '../../src/runtime/control/messages.js';
import { toEncodedValue } from '../../src/runtime/exchange/codec.js';
import type { JobManager } from '../../src/runtime/jobmanager/job-manager.js';
import type { PendingOutput } from '../../src/storage/snapshot/model.js';
import type { Failure } from '../../src/support/failure.js';

export interface Range {
  next: number;
  end: number;
}

export interface Output {
  readonly staged: Map<string, { attempt: number; records: number[] }>;
  readonly committed: Map<string, number[]>;
}

interface Task {
  readonly id: TaskAttempt;
  splits: Split<Range>[];
  written: number[];
  pending: PendingOutput[];
  state: 'running' | 'drained' | 'failed';
  stoppedAt?: number;
}

let started = 0;

export class ModelWorker {
  readonly name = `worker-${++started}`;
  readonly heard: ToTaskManager[] = [];
  tasks: Task[] = [];
  connected = false;
  frozen = false;
  onTrigger: 'take' | 'decline' | 'ignore' = 'take';
  /** Whether its sources have nothing to read yet. */
  idle = false;
  readonly #sourceUid: string;
  readonly #output: Output;
  readonly #hello: Partial<Hello> & Pick<Hello, 'job'>;
  readonly #timer = setInterval(() => this.#work(), 100);
  #deliver = (_message: ToJobManager) => {};
  #hangUp = (_reason: string) => {};

  constructor(output: Output, hello: Partial<Hello> & Pick<Hello, 'job'>, sourceUid: string) {
    this.#sourceUid = sourceUid;
    this.#output = output;
    this.#hello = hello;
  }

  connect(jobManager: JobManager, isAlive = () => true) {
    this.connected = true;
    jobManager.workers.accept({
      send: (message) => {
        if (isAlive()) setTimeout(() => this.#obey(message));
      },
      close: () => {
        if (isAlive()) this.connected = false;
      },
      onMessage: (listener) => (this.#deliver = listener),
      onClose: (listener) => (this.#hangUp = listener),
    });
    const { name } = this;
    const tasks = this.tasks.map(({ id, state }) => ({ ...id, state }));
    const slots = [{ host: name, port: 6200 }];
    this.#send({ type: 'hello', name, incarnation: name, revision: 'one', slots, tasks, ...this.#hello });
  }

  kill() {
    clearInterval(this.#timer);
    this.frozen = true;
    this.#hangUp('closed by the other side');
  }

  failTasks(failure: Failure, secondary = false) {
    for (const task of this.tasks) {
      task.state = 'failed';
      this.#send({ type: 'taskFailed', task: task.id, failure, secondary });
    }
  }

  #send(message: ToJobManager) {
    const deliver = this.#deliver;
    if (!this.frozen) setTimeout(() => deliver(message));
  }

  #work() {
    if (this.frozen) return;
    for (const task of this.tasks.filter(({ state }) => state === 'running')) {
      if (this.idle || task.stoppedAt !== undefined) continue;
      task.splits = task.splits.map((split) => {
        const { next, end } = split.position;
        if (next === end) return { ...split, done: true };
        task.written.push(next);
        return { ...split, position: { next: next + 1, end } };
      });
      if (!task.splits.every(({ done }) => done)) continue;
      task.state = 'drained';
      this.#send({ type: 'taskState', task: task.id, state: 'drained' });
    }
    const counts = { recordsIn: this.idle ? 0 : 7, recordsOut: 7, lateRecords: 1, watermark: 0 };
    this.#send({ type: 'heartbeat', metrics: this.tasks.map(({ id }) => ({ ...id, ...counts })) });
  }

  #obey(message: ToTaskManager) {
    if (this.frozen || this.heard.some(({ epoch }) => epoch > message.epoch)) return;
    if (message.type !== 'heartbeat') this.heard.push(message);
    switch (message.type) {
      case 'deploy':
        for (const [name, { attempt }] of this.#output.staged) {
          if (attempt < message.attempt) this.#output.staged.delete(name);
        }
        for (const { chain, subtask, splits } of message.tasks) {
          const id = { chain, subtask, attempt: message.attempt };
          this.tasks.push({
            id,
            splits: splits as Split<Range>[],
            written: [],
            pending: [],
            state: 'running',
          });
          this.#send({ type: 'taskState', task: id, state: 'running' });
        }
        return;
      case 'cancel':
        for (const task of message.tasks) {
          this.tasks = this.tasks.filter(
            ({ id }) => id.attempt !== task.attempt || id.subtask !== task.subtask,
          );
          this.#send({ type: 'taskState', task, state: 'canceled' });
        }
        return;
      case 'triggerCheckpoint':
        return this.tasks.forEach((task) => this.#snapshot(task, message.barrier));
      case 'checkpointAborted':
        for (const task of this.tasks)
          if (task.stoppedAt === message.checkpointId) task.stoppedAt = undefined;
        return;
      case 'checkpointCommitted':
        for (const task of this.tasks) {
          task.pending = task.pending.filter(({ checkpointId }) => checkpointId > message.checkpointId);
        }
        return;
      default:
    }
  }

  #snapshot(task: Task, { checkpointId, afterwards }: Barrier) {
    if (task.state === 'failed' || this.onTrigger === 'ignore') return;
    if (afterwards !== 'continue') task.stoppedAt = checkpointId;
    if (task.written.length > 0) {
      const name = `part-${task.id.subtask}-${checkpointId}`;
      this.#output.staged.set(name, { attempt: task.id.attempt, records: task.written.splice(0) });
      task.pending.push({ type: 'pending-output', files: [], checkpointId, items: toEncodedValue([name]) });
    }
    if (this.onTrigger === 'decline') {
      const failure = { kind: 'runtime', message: 'The disk is full.' } as const;
      return this.#send({ type: 'checkpointDeclined', task: task.id, checkpointId, failure });
    }
    const splits = {
      type: 'operator-list',
      files: [],
      state: 'splits',
      items: toEncodedValue(task.splits),
    } as const;
    const steps = [
      { uid: this.#sourceUid, parts: [splits] },
      { uid: 'ledger', parts: [...task.pending] },
    ];
    this.#send({ type: 'checkpointTaken', task: task.id, checkpointId, steps });
  }
}
