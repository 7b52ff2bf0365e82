// A TaskManager in miniature. It keeps the promises of src/runtime/control/messages.ts.
import type { Launch } from '../../src/config/launch.js';
import {
  HEARTBEAT_INTERVAL_MS,
  LEADERLESS_MS_MAX,
  LEAVE_MS_MAX,
  type Command,
  type Hello,
  type TaskAttempt,
  type ToJobManager,
  type ToTaskManager,
} from '../../src/runtime/control/messages.js';
import type { Host } from './host.js';
import type { JobManagerPod } from './job-manager.js';
import { codeOf, loadJob } from './job.js';
import type { Socket } from './network.js';
import { Task } from './task.js';
import type { World } from './world.js';

const SILENT_BEATS_MAX = 20;
const LEAVE_LEADERLESS_MS_MAX = 2_000;

const keyOf = ({ subtask, attempt }: TaskAttempt) => `${subtask}#${attempt}`;

export class TaskManagerPod {
  readonly host: Host;
  readonly tasks = new Map<string, Task>();
  readonly links = new Map<JobManagerPod, { socket: Socket; silentBeats: number }>();
  readonly #world: World;
  readonly #launch: Launch;
  readonly #job;
  #epoch = 0;
  #leaderlessBeats = 0;
  #isLeaving = false;

  constructor(world: World, host: Host, launch: Launch) {
    this.host = host;
    this.#world = world;
    this.#launch = launch;
    this.#job =
      codeOf(launch.settings) === 'unloadable'
        ? { failure: { kind: 'input', message: 'job.ts:3: Unexpected "}"' } }
        : { fingerprint: loadJob(launch.settings, world.ledger, host).plan.fingerprint };
    host.every(HEARTBEAT_INTERVAL_MS, () => this.#tick());
    this.#connectToAll();
  }

  /** SIGTERM. */
  terminate() {
    this.#isLeaving = true;
    this.#send({ type: 'leaving' });
    this.host.clock.after(LEAVE_MS_MAX, () => this.host.exit());
  }

  #tick() {
    for (const link of this.links.values()) if (++link.silentBeats > SILENT_BEATS_MAX) link.socket.close();
    this.#connectToAll();
    for (const task of this.tasks.values()) task.work();
    const metrics = Array.from(this.tasks.values(), ({ id, counters }) => ({ ...id, ...counters }));
    this.#send({ type: 'heartbeat', metrics });

    const leaderlessMs = this.tasks.size > 0 ? ++this.#leaderlessBeats * HEARTBEAT_INTERVAL_MS : Infinity;
    if (leaderlessMs === LEADERLESS_MS_MAX) for (const { id } of this.tasks.values()) this.#cancel(id);
    if (this.#isLeaving && leaderlessMs > LEAVE_LEADERLESS_MS_MAX) this.host.exit();
  }

  #connectToAll() {
    const { cluster, network } = this.#world;
    for (const pod of cluster.jobManagers(this.#launch.revision)) {
      if (!this.links.has(pod) && network.cutMs(this.host, pod.host) === 0) this.#connect(pod);
    }
  }

  #connect(pod: JobManagerPod) {
    const [socket, theirs] = this.#world.network.connect(this.host, pod.host);
    const link = { socket, silentBeats: 0 };
    this.links.set(pod, link);
    pod.host.run(() => pod.jobManager.workers.accept(theirs));
    socket.onClose(() => this.links.delete(pod));
    socket.onMessage((message: ToTaskManager) => {
      link.silentBeats = 0;
      this.#hear(message, pod.host);
    });
    socket.send(this.#hello());
  }

  #hello(): Hello {
    const { name } = this.host;
    const { revision, settings } = this.#launch;
    return {
      type: 'hello',
      name,
      incarnation: name,
      revision,
      epoch: this.#epoch,
      job: this.#job,
      slots: Array.from({ length: settings.taskManager.slots }, (_, port) => ({ host: name, port })),
      tasks: Array.from(this.tasks.values(), ({ id, slot, state, failed }) => ({
        ...id,
        slot,
        state,
        failed,
      })),
      leaving: this.#isLeaving,
    };
  }

  #send(message: ToJobManager) {
    for (const { socket } of this.links.values()) socket.send(message);
  }

  #hear(message: ToTaskManager, sender: Host) {
    if (message.epoch > 0) this.#world.noteLeader(message.epoch, sender);
    if (message.epoch < this.#epoch) return;
    if (message.epoch > this.#epoch) {
      this.#epoch = message.epoch;
      this.#send(this.#hello());
    }
    this.#leaderlessBeats = 0;
    if (message.type !== 'heartbeat') this.#obey(message);
  }

  #obey(command: Command) {
    switch (command.type) {
      case 'deploy':
        return this.#deploy(command);
      case 'cancel':
        return command.tasks.forEach((id) => this.#cancel(id));
      case 'triggerCheckpoint':
        return this.tasks.forEach((task) => task.trigger(command.barrier));
      case 'checkpointCommitted':
        return this.tasks.forEach((task) => task.committed(command.checkpointId));
      case 'adopt':
        return this.tasks.forEach((task) => task.dropCheckpointsUpTo(command.voidThrough));
      case 'checkpointAborted':
        return this.tasks.forEach((task) => task.aborted(command.checkpointId));
      default:
        throw new Error(`The simulated TaskManager must learn the command ${JSON.stringify(command)}.`);
    }
  }

  #deploy({ jobId, attempt, tasks }: Extract<Command, { type: 'deploy' }>) {
    const { settings } = this.#launch;
    const common = { world: this.#world, host: this.host, code: codeOf(settings), jobId, attempt };
    for (const deployment of tasks) {
      const report = (message: ToJobManager) => this.#send(message);
      const task = new Task({ ...common, parallelism: settings.parallelism, deployment, report });
      this.tasks.set(keyOf(task.id), task);
      this.host.note(`starts task ${keyOf(task.id)}`);
    }
  }

  #cancel(id: TaskAttempt) {
    this.tasks.get(keyOf(id))?.cancel();
    if (this.tasks.delete(keyOf(id))) this.host.note(`cancels task ${keyOf(id)}`);
    this.#send({ type: 'taskState', task: id, state: 'canceled' });
  }
}
