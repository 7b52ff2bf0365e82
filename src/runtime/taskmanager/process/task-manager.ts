// A TaskManager is a process with a main thread and a thread for each slot. The main thread talks to the
// JobManagers, supervises the slots, and passes their packets on. It runs none of the job's code, so heartbeats
// and commands are never held up. Tasks keep running while no JobManager is connected, and only commands of the
// highest epoch are accepted.

import { randomUUID } from 'node:crypto';
import { openCertificateFiles } from '../../../network/certificate-files.js';
import { every, systemClock, type Clock } from '../../../support/clock.js';
import { toFailure, type Failure } from '../../../support/failure.js';
import { itemAt, sumOf } from '../../../support/lists.js';
import { jobToken } from '../../../support/token.js';
import { RAW_BYTES } from '../../control/connection.js';
import {
  endsCounting,
  HEARTBEAT_INTERVAL_MS,
  LEADERLESS_MS_MAX,
  LEAVE_MS_MAX,
  type Command,
  type Hello,
  type TaskAttempt,
  type TaskMetrics,
  type TaskReport,
  type ToTaskManager,
} from '../../control/messages.js';
import { socketTransport, type Transport } from '../../control/transport.js';
import { JobManagerLinks, type JobManagerTarget, type LinkListener } from './jobmanager-links.js';
import { Heartbeats } from '../measure/heartbeats.js';
import type { SlotReady } from '../slot/slot-messages.js';
import type { SlotThread } from './slot-thread.js';
import { workerSlots, type Slots, type WorkerSlotsOptions } from './worker-slots.js';

/**
 * A TaskManager that is leaving waits this long for a leader to move its tasks. A drain may have evicted the
 * JobManager too, whose new pod needs some seconds. Outside Kubernetes, only a standby can take over by
 * itself.
 */
const LEAVE_LEADERLESS_MS_MAX = { inPod: 15_000, elsewhere: 2_000 };

export interface TaskManagerOptions extends WorkerSlotsOptions {
  readonly jobManager: JobManagerTarget;
  /**
   * The Service leads to any one of the JobManagers, also to one that `jobManager` does not resolve to yet.
   */
  readonly jobManagerService?: JobManagerTarget;
}

/** A TaskManager takes these services from its process. A simulation provides its own. */
export interface TaskManagerServices {
  readonly clock: Clock;
  readonly transport: Transport;
  /** The incarnation changes with each start of the process. */
  readonly incarnation: string;
  readonly beats: Pick<Heartbeats, 'next'>;
  readonly slots: Slots;
}

type MainThreadOptions = Pick<
  TaskManagerOptions,
  'launch' | 'name' | 'jobManager' | 'jobManagerService' | 'logger'
>;

export interface StartedTaskManager {
  /** Requests that the JobManager move the tasks before an eviction, and waits a bounded time for that. */
  leave(): Promise<void>;
  close(): Promise<void>;
}

/**
 * Starts a TaskManager. A job that does not load, or fails, is reported to the JobManager and never ends the
 * process.
 */
export async function startTaskManager(options: TaskManagerOptions): Promise<StartedTaskManager> {
  const { launch, logger } = options;
  const certificates = openCertificateFiles(launch.certificateFiles, (message) => logger.warn(message));
  const taskManager = new TaskManager(options, {
    clock: systemClock,
    transport: socketTransport(jobToken(), certificates),
    incarnation: randomUUID(),
    beats: new Heartbeats(),
    slots: workerSlots(options, socketTransport(jobToken(), certificates, RAW_BYTES)),
  });
  await taskManager.start();
  return taskManager;
}

/** Sends heartbeats and task reports to the JobManagers, and routes their commands to the slots. */
export class TaskManager implements StartedTaskManager {
  readonly #options: MainThreadOptions;
  readonly #services: TaskManagerServices;
  #slots: SlotThread[] = [];
  #links: JobManagerLinks | undefined;
  #stopHeartbeats: (() => void) | undefined;
  #onLeft: (() => void) | undefined;
  /**
   * Time without a leader is counted in this process's heartbeats, so that time spent frozen is not held
   * against the leader.
   */
  #leaderlessBeats = 0;
  #epoch = 0;
  /** The job's id is known from the first deployment on. */
  #jobId = '';
  #closed = false;

  constructor(options: MainThreadOptions, services: TaskManagerServices) {
    this.#options = options;
    this.#services = services;
  }

  async start(): Promise<void> {
    try {
      this.#slots = await this.#services.slots.start((report) => this.#report(report));
    } catch (error) {
      return this.#connect({ failure: toFailure(error) });
    }
    // Loading is not awaited, since a job's module may take any time to load, and close() must work
    // meanwhile.
    void Promise.all(this.#slots.map((slot) => slot.loaded)).then((outcomes) => {
      this.#connect(this.#describeJob(outcomes));
    });
  }

  async leave(): Promise<void> {
    let cancelDeadline: (() => void) | undefined;
    await new Promise<void>((resolve) => {
      this.#onLeft = resolve;
      cancelDeadline = this.#services.clock.after(LEAVE_MS_MAX, resolve);
      this.#links?.send({ type: 'leaving' });
      if (!this.#links) resolve();
    });
    cancelDeadline?.();
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#stopHeartbeats?.();
    this.#links?.close();
    await Promise.all(this.#slots.map((slot) => slot.close()));
    await this.#services.slots.cleanUp();
  }

  #describeJob(outcomes: readonly (SlotReady | Failure)[]): Hello['job'] {
    const failure = outcomes.find((outcome) => 'message' in outcome);
    if (failure) return { failure };

    const ready = outcomes as readonly SlotReady[];
    const { fingerprint } = itemAt(ready, 0);
    if (ready.some((other) => other.fingerprint !== fingerprint)) {
      const message =
        'The job describes different steps each time it is loaded. Make it depend on its parameters alone.';
      return { failure: { kind: 'input', message } };
    }
    this.#services.slots.exportMetrics(ready, () => this.#jobId);
    return { fingerprint };
  }

  #connect(job: Hello['job']): void {
    if (this.#closed) return;
    const { name, launch, jobManager, jobManagerService, logger } = this.#options;
    const { clock, transport, incarnation } = this.#services;
    if ('failure' in job) logger.error(job.failure.message);

    const hello = (): Hello => ({
      type: 'hello',
      name,
      incarnation,
      revision: launch.revision,
      epoch: this.#epoch,
      job,
      slots: this.#slots.map((slot) => slot.address),
      tasks: this.#slots.flatMap(({ tasks }, slot) => tasks.map((task) => ({ ...task, slot }))),
      leaving: this.#onLeft !== undefined,
    });
    const listener: LinkListener = { hello, onMessage: (message) => this.#onMessage(message) };
    const { replicas } = launch.settings.jobManager;
    const targets = { all: jobManager, service: jobManagerService, replicas };
    this.#links = new JobManagerLinks(targets, listener, { transport, clock, logger });
    this.#stopHeartbeats = every(clock, HEARTBEAT_INTERVAL_MS, () => this.#tick());
  }

  #onMessage({ epoch, ...message }: ToTaskManager): void {
    if (epoch < this.#epoch) return;
    if (epoch > this.#epoch) {
      this.#epoch = epoch;
      this.#links?.resendHello();
    }
    this.#leaderlessBeats = 0;
    if (message.type !== 'heartbeat') this.#handle(message);
  }

  #handle(command: Command): void {
    if (command.type === 'cancel') {
      for (const task of command.tasks) {
        const holder = this.#slots.find((slot) => slot.holds(task));
        if (holder) holder.handle({ type: 'cancel', tasks: [task] });
        else this.#report({ type: 'taskState', task, state: 'canceled' });
      }
    } else if (command.type === 'deploy') {
      this.#jobId = command.jobId;
      for (const [index, slot] of this.#slots.entries()) {
        const tasks = command.tasks.filter((task) => task.slot === index);
        if (tasks.length > 0) slot.handle({ ...command, tasks });
      }
    } else {
      for (const slot of this.#slots) slot.handle(command);
    }
  }

  #report(report: TaskReport): void {
    if (endsCounting(report)) this.#sendHeartbeat(report.task);
    this.#links?.send(report);
  }

  #tick(): void {
    this.#sendHeartbeat();
    const hasTasks = this.#slots.some((slot) => slot.tasks.length > 0);
    // An empty TaskManager leaves at its next tick and not at once, since a deployment may have been on its
    // way.
    if (!hasTasks) return this.#onLeft?.();

    const place = this.#options.launch.election ? 'inPod' : 'elsewhere';
    // If no JobManager leads, nobody will commit what these tasks write. If the leader is unreachable, other
    // tasks replace them.
    if (++this.#leaderlessBeats * HEARTBEAT_INTERVAL_MS === LEADERLESS_MS_MAX) {
      this.#options.logger.warn(
        `No JobManager has led for ${LEADERLESS_MS_MAX / 1_000} s, so the tasks stop`,
      );
      for (const slot of this.#slots) slot.cancelAll();
    } else if (this.#leaderlessBeats * HEARTBEAT_INTERVAL_MS > LEAVE_LEADERLESS_MS_MAX[place]) {
      this.#onLeft?.();
    }
  }

  #sendHeartbeat(drained?: TaskAttempt): void {
    const slotHeapBytes = sumOf(this.#slots, ({ heapBytes }) => heapBytes);
    const stalls = this.#slots.flatMap(({ stall }) => stall ?? []);
    const slotLinks = this.#slots.map(({ links }) => links);
    this.#links?.send({
      ...this.#services.beats.next(this.#metrics(), slotHeapBytes, drained),
      stalls,
      slotLinks,
    });
  }

  #metrics(): TaskMetrics[] {
    return this.#slots.flatMap((slot) => slot.metrics);
  }
}
