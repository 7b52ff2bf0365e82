// The registry holds the control connection of each TaskManager, and the tasks that it may still be running.
// Every command goes out through `send`, with the leader's epoch. Every message is validated before `listen`
// passes it on, and a report about a task counts only if it comes from the TaskManager that has the task.
import type { Address } from '../../../network/address.js';
import { messageOf } from '../../../support/errors.js';
import type { Clock } from '../../../support/clock.js';
import type { Logger } from '../../../support/logger.js';
import type { ControlConnection } from '../../control/connection.js';
import {
  attemptKey,
  HEARTBEAT_INTERVAL_MS,
  type Command,
  type Heartbeat,
  type HeldTask,
  type Hello,
  type TaskAttempt,
  type TaskReport,
  type ToJobManager,
  type ToTaskManager,
} from '../../control/messages.js';
import { checkMessage } from '../check-message.js';
import type { WatchedWorker, WorkerId } from '../decide/placement.js';
import type { PlacedTask, WorkerLoss } from '../decide/scheduler-events.js';
import { WatermarkAlignment } from '../watermark-alignment.js';

/**
 * Silence is counted in the JobManager's own heartbeats, so a JobManager that was paused itself times nobody
 * out.
 */
const SILENT_BEATS_MAX = 10;
/** Before its hello, a TaskManager may still be loading the job. */
const LOADING_BEATS_MAX = 600;
/** The oldest names are forgotten first, since a TaskManager that has been replaced never comes back. */
const SILENT_NAMES_MAX = 200;

export type WorkerConnection = ControlConnection<ToJobManager, ToTaskManager>;

export type WorkerEvent = (ToJobManager & { readonly worker: WorkerId }) | WorkerLoss;

interface Line {
  readonly id: WorkerId;
  readonly connection: WorkerConnection;
  readonly tasks: Map<string, HeldTask>;
  hello?: Hello;
  leavingSince?: number;
  silentBeats: number;
  heardAt: number;
  heartbeat?: Pick<Heartbeat, 'process' | 'slotLinks'>;
}

export class Workers {
  readonly #revision: string;
  readonly #clock: Clock;
  readonly #logger: Logger;
  readonly #lines = new Map<WorkerId, Line>();
  readonly #listeners = new Set<(event: WorkerEvent) => void>();
  readonly #alignment = new WatermarkAlignment();
  #silent: string[] = [];
  #lastId = 0;
  /** The epoch is 0 while this JobManager does not hold the fence. */
  #epoch = 0;
  /** During an adoption, unknown tasks that TaskManagers report are left running. */
  #isAdopting = false;
  #cancelBeat: () => void;

  constructor(revision: string, clock: Clock, logger: Logger) {
    this.#revision = revision;
    this.#clock = clock;
    this.#logger = logger;
    this.#cancelBeat = clock.after(HEARTBEAT_INTERVAL_MS, () => this.#beat());
  }

  /** The TaskManagers that have sent their hello, the longest connected first. */
  get all(): WatchedWorker[] {
    return [...this.#lines.values()].flatMap((line) => {
      const { id, hello, tasks, leavingSince, heardAt, heartbeat } = line;
      if (!hello) return [];
      const hasReported = this.#hasReported(line);
      return { id, hello, hasReported, tasks: [...tasks.values()], leavingSince, heardAt, ...heartbeat };
    });
  }

  /** The names of the TaskManagers whose heartbeats have stopped, and that have not reconnected. */
  get silent(): readonly string[] {
    return this.#silent;
  }

  /** `address` is where this JobManager can be reached directly. */
  accept(connection: WorkerConnection, address?: Address): void {
    if (address) connection.send({ type: 'heartbeat', epoch: 0, address });
    const line: Line = { id: ++this.#lastId, connection, tasks: new Map(), silentBeats: 0, heardAt: 0 };
    this.#lines.set(line.id, line);
    connection.onClose((reason) => this.disconnect(line.id, reason));
    connection.onMessage((message) => {
      try {
        if (this.#lines.has(line.id)) this.#receive(line, checkMessage(message));
      } catch (error) {
        this.disconnect(line.id, `it sent a message that makes no sense (${messageOf(error)})`);
      }
    });
  }

  /** Calls the listener with each message and each lost TaskManager. Returns a function that removes it. */
  listen(listener: (event: WorkerEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /**
   * Begins an epoch. Reported tasks that it did not deploy are cancelled, but with `adopts` not before
   * `keepOnly`.
   */
  lead(epoch: number, adopts: boolean): void {
    this.#epoch = epoch;
    this.#isAdopting = adopts;
    for (const line of this.#lines.values()) if (line.hello) this.#askForReport(line);
  }

  stepDown(): void {
    this.#epoch = 0;
  }

  cancelAllTasks(): void {
    this.keepOnly([]);
  }

  /** Ends the adoption, and cancels all tasks but these. */
  keepOnly(kept: readonly PlacedTask[]): void {
    this.#isAdopting = false;
    for (const line of this.#lines.values()) {
      this.#cancelTasks(line, new Set(kept.filter(({ worker }) => worker === line.id).map(attemptKey)));
    }
  }

  /** Sends a command, unless the TaskManager is lost. */
  send(worker: WorkerId, command: Command): void {
    const line = this.#lines.get(worker);
    if (!line) return;
    if (command.type === 'deploy') {
      for (const { chain, subtask, slot } of command.tasks)
        track(line, { chain, subtask, slot, attempt: command.attempt, state: 'starting' });
    } else if (command.type === 'cancel') {
      for (const task of command.tasks) update(line, task, { spent: true });
    }
    line.connection.send({ ...command, epoch: this.#epoch });
  }

  disconnect(worker: WorkerId, reason: string, isSilent = false): void {
    const line = this.#lines.get(worker);
    if (!line) return;
    this.#lines.delete(worker);
    line.connection.close();
    if (!line.hello) return;
    const message = `TaskManager ${line.hello.name} was lost: ${reason.replace(/\.$/, '')}.`;
    this.#logger.debug(message);
    const failure = {
      kind: 'runtime',
      message,
      lostWorker: true,
      disconnected: isSilent || undefined,
    } as const;
    if (isSilent) this.#silent = [...this.#silent, line.hello.name].slice(-SILENT_NAMES_MAX);
    this.#emit({
      type: 'workerLost',
      worker,
      failure: line.leavingSince === undefined ? failure : undefined,
    });
  }

  /** Closes the connections. The tasks keep running, for the next JobManager to adopt or cancel. */
  close(): void {
    this.#cancelBeat();
    this.#listeners.clear();
    for (const id of this.#lines.keys()) this.disconnect(id, 'the JobManager is stopping');
  }

  #receive(line: Line, message: ToJobManager): void {
    line.silentBeats = 0;
    line.heardAt = this.#clock.now();
    if (message.type === 'hello') return this.#welcome(line, message);
    if (!line.hello) return;
    if (message.type === 'heartbeat')
      line.heartbeat = { process: message.process, slotLinks: message.slotLinks };
    if (message.type === 'leaving') line.leavingSince ??= this.#clock.now();
    if ('task' in message) {
      // A TaskManager may report only on its own tasks.
      if (!line.tasks.has(attemptKey(message.task))) return;
      note(line, message);
    }
    this.#emit({ ...message, worker: line.id });
  }

  #welcome(line: Line, hello: Hello): void {
    // A TaskManager of another revision must never see our epoch, or it would stop obeying its own
    // JobManager.
    if (hello.revision !== this.#revision) return this.disconnect(line.id, 'it belongs to another revision');
    // A report meant for a later leader must not replace what this one knows. This one will soon find that it
    // is fenced.
    if (line.hello && this.#epoch > 0 && hello.epoch > this.#epoch) return;
    if (this.#hasReported(line)) throw new Error('a second hello in one epoch');
    for (const other of this.all.filter((it) => it.id !== line.id && isSuperseded(it.hello, hello))) {
      this.disconnect(other.id, 'it has connected anew');
    }
    if (!line.hello) this.#logger.debug({ taskManager: hello.name }, 'A TaskManager has connected');
    line.hello = hello;
    this.#silent = this.#silent.filter((name) => name !== hello.name);
    if (hello.leaving) line.leavingSince ??= this.#clock.now();
    line.tasks.clear();
    for (const task of hello.tasks) track(line, task);

    if (!this.#hasReported(line)) this.#askForReport(line);
    else if (!this.#isAdopting) this.#cancelTasks(line);
    this.#emit({ ...hello, worker: line.id });
  }

  #hasReported({ hello }: Line): boolean {
    return this.#epoch > 0 && hello?.epoch === this.#epoch;
  }

  /** A TaskManager sends its hello again, with its tasks, when it sees a new epoch. */
  #askForReport({ connection }: Line): void {
    if (this.#epoch > 0) connection.send({ type: 'heartbeat', epoch: this.#epoch });
  }

  #cancelTasks(line: Line, kept: ReadonlySet<string> = new Set()): void {
    const tasks = [...line.tasks.values()]
      .filter((task) => !kept.has(attemptKey(task)))
      .map(({ chain, subtask, attempt }) => ({ chain, subtask, attempt }));
    if (this.#epoch > 0 && tasks.length > 0) this.send(line.id, { type: 'cancel', tasks });
  }

  #beat(): void {
    this.#cancelBeat = this.#clock.after(HEARTBEAT_INTERVAL_MS, () => this.#beat());
    for (const line of this.#lines.values()) {
      const beatsMax = line.hello ? SILENT_BEATS_MAX : LOADING_BEATS_MAX;
      if (++line.silentBeats > beatsMax) {
        this.disconnect(line.id, `it was silent for ${(beatsMax * HEARTBEAT_INTERVAL_MS) / 1_000} s`, true);
      } else {
        line.connection.send({ type: 'heartbeat', epoch: line.hello ? this.#epoch : 0 });
      }
    }
  }

  #emit(event: WorkerEvent): void {
    const groups = this.#alignment.hear(event);
    if (groups && this.#epoch > 0) this.send(event.worker, { type: 'alignWatermarks', groups });
    for (const listener of this.#listeners) listener(event);
  }
}

function track(line: Line, task: HeldTask): void {
  line.tasks.set(attemptKey(task), task);
}

function update(line: Line, id: TaskAttempt, change: Partial<HeldTask>): void {
  const task = line.tasks.get(attemptKey(id));
  if (task) track(line, { ...task, ...change });
}

function note(line: Line, report: TaskReport): void {
  if (report.type === 'taskFailed') {
    const { failure, secondary } = report;
    update(line, report.task, { state: 'failed', failed: { failure, secondary } });
  } else if (report.type === 'taskState') {
    if (report.state === 'canceled') line.tasks.delete(attemptKey(report.task));
    else update(line, report.task, { state: report.state });
  }
}

/**
 * Returns whether `next` is the same process on a new connection, or a new process at a dead one's address.
 */
function isSuperseded(old: Hello, next: Hello): boolean {
  return (
    old.incarnation === next.incarnation ||
    old.slots.some((slot) => next.slots.some(({ host, port }) => host === slot.host && port === slot.port))
  );
}
