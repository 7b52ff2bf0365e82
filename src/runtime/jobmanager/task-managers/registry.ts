// The registry holds the control connection of each TaskManager, and the tasks that it may still be running.
// Every command goes out through `send`, with the leader's epoch. Every message is validated before `listen`
// passes it on, and a report about a task counts only if it comes from the TaskManager that has the task.
import type { Address } from '../../../network/address.js';
import type { Clock } from '../../../support/clock.js';
import { messageOf } from '../../../support/errors.js';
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
import { checkMessage } from './check-message.js';
import type { TaskManagerDetails, TaskManagerId } from '../decide/placement.js';
import type { PlacedTask, TaskManagerEvent } from '../decide/scheduler-events.js';
import { WatermarkAlignment } from './watermark-alignment.js';

/**
 * Silence is counted in the JobManager's own heartbeats, so a JobManager that was paused itself times nobody
 * out.
 */
const SILENT_BEATS_MAX = 10;
/** Before its hello, a TaskManager may still be loading the job. */
const LOADING_BEATS_MAX = 600;
/** The oldest names are forgotten first, since a TaskManager that has been replaced never comes back. */
const SILENT_NAMES_MAX = 200;

export type TaskManagerConnection = ControlConnection<ToJobManager, ToTaskManager>;

interface Registration {
  readonly id: TaskManagerId;
  readonly connection: TaskManagerConnection;
  readonly tasks: Map<string, HeldTask>;
  hello?: Hello;
  leavingSince?: number;
  silentBeats: number;
  heardAt: number;
  heartbeat?: Pick<Heartbeat, 'process' | 'slotLinks'>;
}

export class TaskManagerRegistry {
  readonly #revision: string;
  readonly #clock: Clock;
  readonly #logger: Logger;
  readonly #registrations = new Map<TaskManagerId, Registration>();
  readonly #listeners = new Set<(event: TaskManagerEvent) => void>();
  readonly #alignment = new WatermarkAlignment();
  #silent: string[] = [];
  #lastId = 0;
  /** The epoch is 0 while this JobManager does not hold the fence. */
  #epoch = 0;
  /** During an adoption, unknown tasks that TaskManagers report are left running. */
  #isAdopting = false;
  #cancelHeartbeat: () => void;

  constructor(revision: string, clock: Clock, logger: Logger) {
    this.#revision = revision;
    this.#clock = clock;
    this.#logger = logger;
    this.#cancelHeartbeat = clock.after(HEARTBEAT_INTERVAL_MS, () => this.#sendHeartbeats());
  }

  /** The TaskManagers that have sent their hello, the longest connected first. */
  get all(): TaskManagerDetails[] {
    return [...this.#registrations.values()].flatMap((entry) => {
      const { id, hello, tasks, leavingSince, heardAt, heartbeat } = entry;
      if (!hello) return [];
      const hasReported = this.#hasReported(entry);
      return { id, hello, hasReported, tasks: [...tasks.values()], leavingSince, heardAt, ...heartbeat };
    });
  }

  /** The names of the TaskManagers whose heartbeats have stopped, and that have not reconnected. */
  get silent(): readonly string[] {
    return this.#silent;
  }

  /** `address` is where this JobManager can be reached directly. */
  accept(connection: TaskManagerConnection, address?: Address): void {
    if (address) connection.send({ type: 'heartbeat', epoch: 0, address });
    const entry: Registration = {
      id: ++this.#lastId,
      connection,
      tasks: new Map(),
      silentBeats: 0,
      heardAt: 0,
    };
    this.#registrations.set(entry.id, entry);
    connection.onClose((reason) => this.disconnect(entry.id, reason));
    connection.onMessage((message) => {
      try {
        if (this.#registrations.has(entry.id)) this.#receive(entry, checkMessage(message));
      } catch (error) {
        this.disconnect(entry.id, `it sent a message that is invalid (${messageOf(error)})`);
      }
    });
  }

  /** Calls the listener with each message and each lost TaskManager. Returns a function that removes it. */
  listen(listener: (event: TaskManagerEvent) => void): () => void {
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
    for (const entry of this.#registrations.values()) if (entry.hello) this.#requestReport(entry);
  }

  standDown(): void {
    this.#epoch = 0;
  }

  cancelAllTasks(): void {
    this.keepOnly([]);
  }

  /** Ends the adoption, and cancels all tasks but these. */
  keepOnly(kept: readonly PlacedTask[]): void {
    this.#isAdopting = false;
    for (const entry of this.#registrations.values()) {
      this.#cancelTasks(
        entry,
        new Set(kept.filter(({ taskManager }) => taskManager === entry.id).map(attemptKey)),
      );
    }
  }

  /** Sends a command, unless the TaskManager is lost. */
  send(id: TaskManagerId, command: Command): void {
    const entry = this.#registrations.get(id);
    if (!entry) return;
    if (command.type === 'deploy') {
      for (const { chain, subtask, slot } of command.tasks)
        track(entry, { chain, subtask, slot, attempt: command.attempt, state: 'starting' });
    } else if (command.type === 'cancel') {
      for (const task of command.tasks) update(entry, task, { isEnding: true });
    }
    entry.connection.send({ ...command, epoch: this.#epoch });
  }

  disconnect(id: TaskManagerId, reason: string, isSilent = false): void {
    const entry = this.#registrations.get(id);
    if (!entry) return;
    this.#registrations.delete(id);
    entry.connection.close();
    if (!entry.hello) return;
    const message = `TaskManager ${entry.hello.name} was lost: ${reason.replace(/\.$/, '')}.`;
    this.#logger.debug(message);
    const failure = {
      kind: 'runtime',
      message,
      lostWorker: true,
      disconnected: isSilent || undefined,
    } as const;
    if (isSilent) this.#silent = [...this.#silent, entry.hello.name].slice(-SILENT_NAMES_MAX);
    this.#emit({
      type: 'taskManagerLost',
      taskManager: id,
      failure: entry.leavingSince === undefined ? failure : undefined,
    });
  }

  /** Closes the connections. The tasks keep running, for the next JobManager to adopt or cancel. */
  close(): void {
    this.#cancelHeartbeat();
    this.#listeners.clear();
    for (const id of this.#registrations.keys()) this.disconnect(id, 'the JobManager is stopping');
  }

  #receive(entry: Registration, message: ToJobManager): void {
    entry.silentBeats = 0;
    entry.heardAt = this.#clock.now();
    if (message.type === 'hello') return this.#register(entry, message);
    if (!entry.hello) return;
    if (message.type === 'heartbeat')
      entry.heartbeat = { process: message.process, slotLinks: message.slotLinks };
    if (message.type === 'leaving') entry.leavingSince ??= this.#clock.now();
    if ('task' in message) {
      // A TaskManager may report only on its own tasks.
      if (!entry.tasks.has(attemptKey(message.task))) return;
      applyReport(entry, message);
    }
    this.#emit({ ...message, taskManager: entry.id });
  }

  #register(entry: Registration, hello: Hello): void {
    // A TaskManager of another revision must never see our epoch, or it would stop obeying its own
    // JobManager.
    if (hello.revision !== this.#revision) return this.disconnect(entry.id, 'it belongs to another revision');
    // A report meant for a later leader must not replace what this one knows. This one will soon find that it
    // is fenced.
    if (entry.hello && this.#epoch > 0 && hello.epoch > this.#epoch) return;
    if (this.#hasReported(entry)) throw new Error('a second hello in one epoch');
    for (const other of this.all.filter((it) => it.id !== entry.id && isSuperseded(it.hello, hello))) {
      this.disconnect(other.id, 'it has connected anew');
    }
    if (!entry.hello) this.#logger.debug({ taskManager: hello.name }, 'A TaskManager has connected');
    entry.hello = hello;
    this.#silent = this.#silent.filter((name) => name !== hello.name);
    if (hello.leaving) entry.leavingSince ??= this.#clock.now();
    entry.tasks.clear();
    for (const task of hello.tasks) track(entry, task);

    if (!this.#hasReported(entry)) this.#requestReport(entry);
    else if (!this.#isAdopting) this.#cancelTasks(entry);
    this.#emit({ ...hello, taskManager: entry.id });
  }

  #hasReported({ hello }: Registration): boolean {
    return this.#epoch > 0 && hello?.epoch === this.#epoch;
  }

  /** A TaskManager sends its hello again, with its tasks, when it sees a new epoch. */
  #requestReport({ connection }: Registration): void {
    if (this.#epoch > 0) connection.send({ type: 'heartbeat', epoch: this.#epoch });
  }

  #cancelTasks(entry: Registration, kept: ReadonlySet<string> = new Set()): void {
    const tasks = [...entry.tasks.values()]
      .filter((task) => !kept.has(attemptKey(task)))
      .map(({ chain, subtask, attempt }) => ({ chain, subtask, attempt }));
    if (this.#epoch > 0 && tasks.length > 0) this.send(entry.id, { type: 'cancel', tasks });
  }

  #sendHeartbeats(): void {
    this.#cancelHeartbeat = this.#clock.after(HEARTBEAT_INTERVAL_MS, () => this.#sendHeartbeats());
    for (const entry of this.#registrations.values()) {
      const beatsMax = entry.hello ? SILENT_BEATS_MAX : LOADING_BEATS_MAX;
      if (++entry.silentBeats > beatsMax) {
        this.disconnect(entry.id, `it was silent for ${(beatsMax * HEARTBEAT_INTERVAL_MS) / 1_000} s`, true);
      } else {
        entry.connection.send({ type: 'heartbeat', epoch: entry.hello ? this.#epoch : 0 });
      }
    }
  }

  #emit(event: TaskManagerEvent): void {
    const groups = this.#alignment.onEvent(event);
    if (groups && this.#epoch > 0) this.send(event.taskManager, { type: 'alignWatermarks', groups });
    for (const listener of this.#listeners) listener(event);
  }
}

function track(entry: Registration, task: HeldTask): void {
  entry.tasks.set(attemptKey(task), task);
}

function update(entry: Registration, id: TaskAttempt, change: Partial<HeldTask>): void {
  const task = entry.tasks.get(attemptKey(id));
  if (task) track(entry, { ...task, ...change });
}

function applyReport(entry: Registration, report: TaskReport): void {
  if (report.type === 'taskFailed') {
    const { failure, secondary } = report;
    update(entry, report.task, { state: 'failed', failed: { failure, secondary } });
  } else if (report.type === 'taskState') {
    if (report.state === 'canceled') entry.tasks.delete(attemptKey(report.task));
    else update(entry, report.task, { state: report.state });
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
