// The TaskManagers that are connected, and which tasks each may still be running.
import { taskKey } from '../../graph/plan.js';
import { messageOf } from '../../support/errors.js';
import type { Clock } from '../../support/clock.js';
import type { Failure } from '../../support/failure.js';
import type { Logger } from '../../support/logger.js';
import type { ControlConnection } from '../control/connection.js';
import {
  HEARTBEAT_INTERVAL_MS,
  type Command,
  type Hello,
  type TaskAttempt,
  type ToJobManager,
  type ToTaskManager,
} from '../control/messages.js';
import type { Worker, WorkerId } from './decide/placement.js';

/** Silence is counted in our own beats, so a JobManager that was paused itself blames nobody. */
const SILENT_BEATS_MAX = 10;
/** Before its hello, a TaskManager may still be loading the job. */
const LOADING_BEATS_MAX = 600;

export type WorkerConnection = ControlConnection<ToJobManager, ToTaskManager>;

export type WorkerEvent =
  ToJobManager | { readonly type: 'workerLost'; readonly worker: WorkerId; readonly failure: Failure };

interface Line {
  readonly id: WorkerId;
  readonly connection: WorkerConnection;
  readonly tasks: Map<string, TaskAttempt>;
  hello?: Hello;
  silentBeats: number;
}

export class Workers {
  readonly #revision: string;
  readonly #clock: Clock;
  readonly #logger: Logger;
  readonly #lines = new Map<WorkerId, Line>();
  readonly #listeners = new Set<(event: WorkerEvent) => void>();
  #lastId = 0;
  /** 0 while this JobManager does not hold the fence. */
  #epoch = 0;
  #cancelBeat: () => void;

  constructor(revision: string, clock: Clock, logger: Logger) {
    this.#revision = revision;
    this.#clock = clock;
    this.#logger = logger;
    this.#cancelBeat = clock.after(HEARTBEAT_INTERVAL_MS, () => this.#beat());
  }

  /** Those that have said hello, the longest connected first. */
  get all(): Worker[] {
    return [...this.#lines.values()].flatMap(({ id, hello, tasks }) =>
      hello ? [{ id, hello, busy: tasks.size > 0 }] : [],
    );
  }

  accept(connection: WorkerConnection): void {
    const line: Line = { id: ++this.#lastId, connection, tasks: new Map(), silentBeats: 0 };
    this.#lines.set(line.id, line);
    connection.onClose((reason) => this.disconnect(line.id, reason));
    connection.onMessage((message) => {
      try {
        if (this.#lines.has(line.id)) this.#receive(line, message);
      } catch (error) {
        this.disconnect(line.id, `it sent a message that makes no sense (${messageOf(error)})`);
      }
    });
  }

  /** Gives a function that ends the listening. */
  listen(listener: (event: WorkerEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** From now on, tasks that this epoch did not deploy are cancelled wherever they turn up. */
  lead(epoch: number): void {
    this.#epoch = epoch;
    this.cancelAllTasks();
  }

  stepDown(): void {
    this.#epoch = 0;
  }

  cancelAllTasks(): void {
    for (const line of this.#lines.values()) this.#cancelTasks(line);
  }

  /** To one that is lost, nothing is sent. */
  send(worker: WorkerId, command: Command): void {
    const line = this.#lines.get(worker);
    if (!line) return;
    if (command.type === 'deploy') {
      for (const { chain, subtask } of command.tasks)
        track(line, { chain, subtask, attempt: command.attempt });
    }
    line.connection.send({ ...command, epoch: this.#epoch });
  }

  disconnect(worker: WorkerId, reason: string): void {
    const line = this.#lines.get(worker);
    if (!line) return;
    this.#lines.delete(worker);
    line.connection.close();
    if (!line.hello) return;
    const message = `TaskManager ${line.hello.name} was lost: ${reason.replace(/\.$/, '')}.`;
    this.#logger.debug(message);
    this.#emit({ type: 'workerLost', worker, failure: { kind: 'runtime', message, lostWorker: true } });
  }

  /** Tasks are left running, for the next JobManager to deal with. */
  close(): void {
    this.#cancelBeat();
    this.#listeners.clear();
    for (const id of this.#lines.keys()) this.disconnect(id, 'the JobManager is stopping');
  }

  #receive(line: Line, message: ToJobManager): void {
    line.silentBeats = 0;
    if (message.type === 'hello') return this.#welcome(line, message);
    if (!line.hello) return;
    if (message.type === 'taskState' && message.state === 'canceled') line.tasks.delete(runKey(message.task));
    this.#emit(message);
  }

  #welcome(line: Line, hello: Hello): void {
    // It must never hear our epoch, or it would stop obeying its own JobManager.
    if (hello.revision !== this.#revision) return this.disconnect(line.id, 'it belongs to another revision');
    for (const other of this.all.filter((worker) => isSuperseded(worker.hello, hello))) {
      this.disconnect(other.id, 'it has connected anew');
    }
    for (const { chain, subtask, attempt } of hello.tasks) track(line, { chain, subtask, attempt });
    line.hello = hello;
    this.#logger.debug({ taskManager: hello.name, slots: hello.slots.length }, 'A TaskManager has connected');
    this.#cancelTasks(line);
    this.#emit(hello);
  }

  #cancelTasks({ id, tasks }: Line): void {
    if (this.#epoch > 0 && tasks.size > 0) this.send(id, { type: 'cancel', tasks: [...tasks.values()] });
  }

  #beat(): void {
    this.#cancelBeat = this.#clock.after(HEARTBEAT_INTERVAL_MS, () => this.#beat());
    for (const line of this.#lines.values()) {
      const beatsMax = line.hello ? SILENT_BEATS_MAX : LOADING_BEATS_MAX;
      if (++line.silentBeats > beatsMax) {
        this.disconnect(line.id, `it was silent for ${(beatsMax * HEARTBEAT_INTERVAL_MS) / 1_000} s`);
      } else {
        line.connection.send({ type: 'heartbeat', epoch: line.hello ? this.#epoch : 0 });
      }
    }
  }

  #emit(event: WorkerEvent): void {
    for (const listener of this.#listeners) listener(event);
  }
}

function track(line: Line, task: TaskAttempt): void {
  line.tasks.set(runKey(task), task);
}

function runKey(task: TaskAttempt): string {
  return `${taskKey(task)}#${task.attempt}`;
}

/** The same process on a new connection, or a new process at a dead one's address. */
function isSuperseded(old: Hello, next: Hello): boolean {
  return (
    old.incarnation === next.incarnation ||
    old.slots.some((slot) => next.slots.some(({ host, port }) => host === slot.host && port === slot.port))
  );
}
