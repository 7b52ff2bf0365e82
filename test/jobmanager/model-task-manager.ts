// A TaskManager in miniature for a job of one chain: it reads numbers from splits and stages them
// for a two-phase sink. It keeps the protocol's promises, and can be told to misbehave.
import type { Split } from '../../src/api/source.js';
import type {
  Barrier,
  HeldTask,
  Hello,
  TaskAttempt,
  ToJobManager,
  ToTaskManager,
} from '../../src/runtime/control/messages.js';
import { HEARTBEAT_INTERVAL_MS, LEADERLESS_MS_MAX } from '../../src/runtime/control/messages.js';
import { toEncodedValue } from '../../src/runtime/values/codec.js';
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
  readonly slot: number;
  failed?: HeldTask['failed'];
  isEnding?: boolean;
  stoppedAt?: number;
}

interface Link {
  deliver(message: ToJobManager): void;
  hangUp(reason: string): void;
}

const TICK_MS = 100;

let started = 0;

export class ModelTaskManager {
  readonly name = `worker-${++started}`;
  readonly heard: ToTaskManager[] = [];
  tasks: Task[] = [];
  connected = false;
  frozen = false;
  onTrigger: 'take' | 'decline' | 'ignore' = 'take';
  /** Whether its sources have nothing to read yet. */
  idle = false;
  /** The outage that its tasks report. */
  waitsFor: string | undefined;
  /** The TaskManagers from which its slot hears nothing. */
  silentSenders: ModelTaskManager[] = [];
  /** Whether its slot's thread is in a long call. */
  blocked = false;
  #ticks = 0;
  readonly #sourceUid: string;
  readonly #output: Output;
  readonly #hello: Partial<Hello> & Pick<Hello, 'job'>;
  readonly #timer = setInterval(() => this.#work(), TICK_MS);
  readonly #links = new Map<JobManager, Link>();
  #epoch = 0;
  #leaving = false;
  #leaderlessMs = 0;
  #recordsOut = 0;

  constructor(output: Output, hello: Partial<Hello> & Pick<Hello, 'job'>, sourceUid: string) {
    this.#sourceUid = sourceUid;
    this.#output = output;
    this.#hello = hello;
  }

  /** Like a real one, it stays connected to every JobManager, and tells them all the same. */
  connect(jobManager: JobManager, isAlive = () => true) {
    const link: Link = { deliver: () => {}, hangUp: () => {} };
    this.connected = true;
    this.#links.set(jobManager, link);
    jobManager.taskManagers.accept({
      send: (message) => {
        if (isAlive()) setTimeout(() => this.#obey(message));
      },
      close: () => {
        if (!isAlive() || this.#links.get(jobManager) !== link) return;
        this.#links.delete(jobManager);
        this.connected = this.#links.size > 0;
      },
      onMessage: (listener) => (link.deliver = (message) => (isAlive() ? listener(message) : undefined)),
      onClose: (listener) => (link.hangUp = listener),
    });
    const hello = this.#greeting();
    if (!this.frozen) setTimeout(() => link.deliver(hello));
  }

  kill() {
    clearInterval(this.#timer);
    this.frozen = true;
    for (const link of this.#links.values()) link.hangUp('closed by the other side');
  }

  /** Says that it is leaving. It stays until it is killed. */
  leave() {
    this.#leaving = true;
    this.send({ type: 'leaving' });
  }

  failTasks(failure: Failure, secondary = false) {
    for (const task of this.tasks) {
      task.state = 'failed';
      task.failed = { failure, secondary };
      this.send({ type: 'taskFailed', task: task.id, failure, secondary });
    }
  }

  send(message: ToJobManager) {
    if (this.frozen) return;
    for (const link of this.#links.values()) setTimeout(() => link.deliver(message));
  }

  #greeting(): Hello {
    const { name } = this;
    return {
      type: 'hello',
      name,
      incarnation: name,
      revision: 'one',
      epoch: this.#epoch,
      slots: [{ host: name, port: 6200 }],
      tasks: this.tasks.map(({ id, slot, state, failed, isEnding }) => ({
        ...id,
        slot,
        state,
        failed,
        isEnding,
      })),
      leaving: this.#leaving,
      ...this.#hello,
    };
  }

  #work() {
    if (this.frozen) return;
    this.#leaderlessMs += TICK_MS;
    if (this.#leaderlessMs === LEADERLESS_MS_MAX) this.#cancel(this.tasks.map(({ id }) => id));
    for (const task of this.tasks.filter(({ state }) => state === 'running')) {
      if (this.idle || task.stoppedAt !== undefined) continue;
      this.#recordsOut++;
      task.splits = task.splits.map((split) => {
        const { next, end } = split.position;
        if (next === end) return { ...split, done: true };
        task.written.push(next);
        return { ...split, position: { next: next + 1, end } };
      });
      if (!task.splits.every(({ done }) => done)) continue;
      task.state = 'drained';
      this.send({ type: 'taskState', task: task.id, state: 'drained' });
    }
    const counts = {
      recordsIn: this.idle ? 0 : 7,
      recordsOut: this.#recordsOut,
      lateRecords: 1,
      watermark: 0,
    };
    const outage = this.waitsFor ? { message: this.waitsFor, ms: Date.now(), isLasting: true } : undefined;
    if (!this.blocked) this.#ticks++;
    const beats = Math.floor((this.#ticks * TICK_MS) / HEARTBEAT_INTERVAL_MS);
    const slotLinks = [
      { beats, silentSenders: this.silentSenders.map(({ name }) => ({ host: name, port: 6200 })) },
    ];
    this.send({
      type: 'heartbeat',
      metrics: this.tasks.map(({ id }) => ({ ...id, ...counts, outage })),
      slotLinks,
    });
  }

  #obey(message: ToTaskManager) {
    if (this.frozen || message.epoch < this.#epoch) return;
    this.#leaderlessMs = 0;
    if (message.epoch > this.#epoch) {
      this.#epoch = message.epoch;
      this.send(this.#greeting());
    }
    if (message.type !== 'heartbeat') this.heard.push(message);
    switch (message.type) {
      case 'deploy':
        for (const { chain, subtask, slot, splits } of message.tasks) {
          // Other subtasks may run on under an earlier attempt.
          for (const [name, { attempt }] of this.#output.staged) {
            const isOwn = Number(name.split('-')[1]) % message.slots.length === subtask;
            if (isOwn && attempt < message.attempt) this.#output.staged.delete(name);
          }
          const id = { chain, subtask, attempt: message.attempt };
          this.tasks.push({
            id,
            slot,
            splits: splits as Split<Range>[],
            written: [],
            pending: [],
            state: 'running',
          });
          this.send({ type: 'taskState', task: id, state: 'running' });
        }
        return;
      case 'cancel':
        return this.#cancel(message.tasks);
      case 'triggerCheckpoint':
        return this.tasks.forEach((task) => this.#snapshot(task, message.barrier));
      case 'adopt':
        for (const task of this.tasks)
          if ((task.stoppedAt ?? Infinity) <= message.abortedThrough) task.stoppedAt = undefined;
        return;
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

  #cancel(tasks: readonly TaskAttempt[]) {
    for (const task of tasks) {
      this.tasks = this.tasks.filter(({ id }) => id.attempt !== task.attempt || id.subtask !== task.subtask);
      this.send({ type: 'taskState', task, state: 'canceled' });
    }
  }

  #snapshot(task: Task, { checkpointId, afterwards }: Barrier) {
    if (afterwards === 'drain') task.isEnding = true;
    if (task.state === 'failed' || this.onTrigger === 'ignore') return;
    if (afterwards !== 'continue') task.stoppedAt = checkpointId;
    if (task.written.length > 0) {
      const name = `part-${task.id.subtask}-${checkpointId}`;
      this.#output.staged.set(name, { attempt: task.id.attempt, records: task.written.splice(0) });
      task.pending.push({ type: 'pending-output', files: [], checkpointId, items: toEncodedValue([name]) });
    }
    if (this.onTrigger === 'decline') {
      const failure = { kind: 'runtime', message: 'The disk is full.' } as const;
      return this.send({ type: 'checkpointDeclined', task: task.id, checkpointId, failure });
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
    this.send({ type: 'checkpointTaken', task: task.id, checkpointId, steps });
  }
}
