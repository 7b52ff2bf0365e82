import { randomUUID } from 'node:crypto';
import type { Registry } from 'prom-client';
import type { Launch } from '../../config/launch.js';
import { toFailure, type Failure } from '../../support/failure.js';
import { itemAt, sumOf, upTo } from '../../support/lists.js';
import type { Logger } from '../../support/logger.js';
import { memoryLimitBytes } from '../../support/memory-limit.js';
import { jobToken } from '../../support/token.js';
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
} from '../control/messages.js';
import { socketTransport } from '../control/transport.js';
import { ensureCompiled } from '../loader/load.js';
import { exportFlinkTaskMetrics } from '../metrics/flink-task-metrics.js';
import { exportProcessMetrics, type Heap } from '../metrics/process-metrics.js';
import { exportTaskMetrics } from '../metrics/task-metrics.js';
import { JobManagerLinks, type JobManagerTarget, type LinkListener } from './jobmanager-links.js';
import { Heartbeats } from './measure/heartbeats.js';
import type { SlotReady } from './slot-messages.js';
import { SlotThread } from './slot-thread.js';

/** When a whole job is deleted, no leader is left to move the tasks, and waiting would only hold the pod. */
const LEAVE_LEADERLESS_MS_MAX = 2_000;

export interface TaskManagerOptions {
  readonly launch: Launch;
  readonly name: string;
  readonly slots: number;
  readonly jobManager: JobManagerTarget;
  /** The address at which other slots reach ours. */
  readonly host: string;
  /** Slot `i` listens on this plus `i`. With 0, the system picks the ports. */
  readonly firstDataPort: number;
  readonly logger: Logger;
  readonly registry: Registry;
  /** The `job_name` of the tasks' metrics that are not Flink's. Without it, the name in the job's code. */
  readonly ownMetricsJobName?: string;
}

export interface StartedTaskManager {
  /** For an eviction: asks the JobManager to move the tasks, and waits a bounded time for that. */
  leave(): Promise<void>;
  close(): Promise<void>;
}

/** A job that does not load or fails is reported to the JobManager, and never ends the TaskManager. */
export async function startTaskManager(options: TaskManagerOptions): Promise<StartedTaskManager> {
  const taskManager = new TaskManager(options);
  await taskManager.start();
  return taskManager;
}

/** The main thread: heartbeats and commands. It runs none of the job's code, so it is never held up. */
class TaskManager implements StartedTaskManager {
  readonly #options: TaskManagerOptions;
  readonly #incarnation = randomUUID();
  readonly #beats = new Heartbeats();
  #slots: SlotThread[] = [];
  #links: JobManagerLinks | undefined;
  #heartbeats: NodeJS.Timeout | undefined;
  #removeCode: (() => Promise<void>) | undefined;
  #onLeft: (() => void) | undefined;
  /** Counted in our own beats, so that time spent frozen is not held against the leader. */
  #leaderlessBeats = 0;
  #epoch = 0;
  /** Known from the first deployment on. */
  #jobId = '';
  #closed = false;

  constructor(options: TaskManagerOptions) {
    this.#options = options;
  }

  async start(): Promise<void> {
    // Before the threads start, which copy the environment.
    jobToken();
    try {
      await this.#startSlots();
    } catch (error) {
      return this.#connect({ failure: toFailure(error) });
    }
    // Not awaited: a job's module may take any time to load, and close() must work meanwhile.
    void Promise.all(this.#slots.map((slot) => slot.loaded)).then((outcomes) => {
      this.#connect(this.#describeJob(outcomes));
    });
  }

  async leave(): Promise<void> {
    let deadline: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#onLeft = resolve;
      deadline = setTimeout(resolve, LEAVE_MS_MAX);
      this.#links?.send({ type: 'leaving' });
      if (!this.#links) resolve();
    });
    clearTimeout(deadline);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#heartbeats);
    this.#links?.close();
    await Promise.all(this.#slots.map((slot) => slot.close()));
    await this.#removeCode?.();
  }

  async #startSlots(): Promise<void> {
    const { slots, host, firstDataPort, logger } = this.#options;
    const code = await ensureCompiled(this.#options.launch);
    this.#removeCode = () => code.remove();

    const launch = { ...this.#options.launch, compiled: code.compiled };
    const limitBytes = memoryLimitBytes();
    const backend = launch.settings.stateBackend.type;
    this.#slots = upTo(slots).map((index) => {
      const address = { host, port: firstDataPort === 0 ? 0 : firstDataPort + index };
      const room = { limitBytes, slots, threadTag: `${randomUUID()}-` };
      return new SlotThread({ launch, address, room, backend }, (report) => this.#report(report), logger);
    });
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
    this.#exportMetrics(ready);
    return { fingerprint };
  }

  #exportMetrics(ready: readonly SlotReady[]): void {
    const { registry, launch, name, host, ownMetricsJobName } = this.#options;
    const { jobName, chainNames } = itemAt(ready, 0);
    exportTaskMetrics(registry, ownMetricsJobName ?? jobName, () =>
      this.#metrics().map((metrics) => ({ chainName: itemAt(chainNames, metrics.chain).name, metrics })),
    );
    exportFlinkTaskMetrics(registry, () => {
      const place = { host, taskManager: name, job: { id: this.#jobId, name: launch.name } };
      return this.#metrics().map((metrics) => ({
        ...place,
        chain: itemAt(chainNames, metrics.chain),
        metrics,
      }));
    });
    const limit = sumOf(ready, ({ heapLimitBytes }) => heapLimitBytes);
    const slotHeap = (): Heap => ({ used: sumOf(this.#slots, ({ heapBytes }) => heapBytes), limit });
    exportProcessMetrics(registry, { role: 'taskmanager', jobName: launch.name, name, host, slotHeap });
  }

  #connect(job: Hello['job']): void {
    if (this.#closed) return;
    const { name, launch, jobManager, logger } = this.#options;
    if ('failure' in job) logger.error(job.failure.message);

    const hello = (): Hello => ({
      type: 'hello',
      name,
      incarnation: this.#incarnation,
      revision: launch.revision,
      epoch: this.#epoch,
      job,
      slots: this.#slots.map((slot) => slot.address),
      tasks: this.#slots.flatMap(({ tasks }, slot) => tasks.map((task) => ({ ...task, slot }))),
      leaving: this.#onLeft !== undefined,
    });
    const listener: LinkListener = { hello, hear: (message) => this.#hear(message) };
    this.#links = new JobManagerLinks(jobManager, socketTransport(jobToken()), listener, logger);
    this.#heartbeats = setInterval(() => this.#tick(), HEARTBEAT_INTERVAL_MS);
  }

  #hear({ epoch, ...message }: ToTaskManager): void {
    if (epoch < this.#epoch) return;
    if (epoch > this.#epoch) {
      this.#epoch = epoch;
      this.#links?.greetAgain();
    }
    this.#leaderlessBeats = 0;
    if (message.type !== 'heartbeat') this.#obey(message);
  }

  #obey(command: Command): void {
    if (command.type === 'cancel') {
      for (const task of command.tasks) {
        const holder = this.#slots.find((slot) => slot.holds(task));
        if (holder) holder.obey({ type: 'cancel', tasks: [task] });
        else this.#report({ type: 'taskState', task, state: 'canceled' });
      }
    } else if (command.type === 'deploy') {
      this.#jobId = command.jobId;
      for (const [index, slot] of this.#slots.entries()) {
        const tasks = command.tasks.filter((task) => task.slot === index);
        if (tasks.length > 0) slot.obey({ ...command, tasks });
      }
    } else {
      for (const slot of this.#slots) slot.obey(command);
    }
  }

  #report(report: TaskReport): void {
    if (endsCounting(report)) this.#beat(report.task);
    this.#links?.send(report);
  }

  #tick(): void {
    this.#beat();
    const hasTasks = this.#slots.some((slot) => slot.tasks.length > 0);
    // Not at once when asked to leave: a deployment may have been on its way.
    if (!hasTasks) return this.#onLeft?.();

    // Without a leader, nobody will commit what these tasks write. With one that we cannot hear, others do their work.
    if (++this.#leaderlessBeats * HEARTBEAT_INTERVAL_MS === LEADERLESS_MS_MAX) {
      this.#options.logger.warn(
        `No JobManager has led for ${LEADERLESS_MS_MAX / 1_000} s, so the tasks stop`,
      );
      for (const slot of this.#slots) slot.cancelAll();
    } else if (this.#leaderlessBeats * HEARTBEAT_INTERVAL_MS > LEAVE_LEADERLESS_MS_MAX) {
      this.#onLeft?.();
    }
  }

  #beat(drained?: TaskAttempt): void {
    const slotHeapBytes = sumOf(this.#slots, ({ heapBytes }) => heapBytes);
    const stalls = this.#slots.flatMap(({ stall }) => stall ?? []);
    this.#links?.send({ ...this.#beats.next(this.#metrics(), slotHeapBytes, drained), stalls });
  }

  #metrics(): TaskMetrics[] {
    return this.#slots.flatMap((slot) => slot.metrics);
  }
}
