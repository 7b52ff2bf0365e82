// What Kubernetes does for a job: it keeps the resource and the Leases, and replaces pods that end.
import type { Launch } from '../../src/config/launch.js';
import type { StreamJobStatus } from '../../src/config/status.js';
import type { Blueprint, Effect, Revision, Size } from '../../src/controller/lifecycle/model.js';
import { every } from '../../src/support/clock.js';
import { ControllerPod } from './controller.js';
import type { Host } from './host.js';
import { CONTROL_PORT, JobManagerPod } from './job-manager.js';
import { blueprintOf } from './job.js';
import { StoredLease } from './lease.js';
import { TaskManagerPod } from './task-manager.js';
import type { World } from './world.js';

const TICK_MS = 400;
const GRACE_MS = 30_000;

export type Pod = ControllerPod | JobManagerPod | TaskManagerPod;

/** A ReplicaSet. */
class Replicas<P extends Pod> {
  /** Also those that have been told to end and have yet to. */
  pods: P[] = [];
  readonly #start: () => P;
  readonly #ending = new Set<Pod>();

  constructor(start: () => P) {
    this.#start = start;
  }

  scaleTo(wanted: number, world: World) {
    this.pods = this.pods.filter(({ host }) => host.isAlive);
    const staying = this.pods.filter((pod) => !this.#ending.has(pod));
    for (const pod of staying.slice(wanted)) this.evict(pod, world);
    for (let count = staying.length; count < wanted; count++) {
      if (world.chance.happens(0.7)) this.pods.push(this.#start());
    }
  }

  evict(pod: Pod, world: World) {
    if (!this.pods.includes(pod as P) || this.#ending.has(pod)) return;
    this.#ending.add(pod);
    pod.host.note('is told to end');
    pod.host.run(() => pod.terminate());
    world.timeline.after(GRACE_MS, () => pod.host.exit());
  }
}

interface Deployed {
  /** Missing once it is removed. */
  made: Revision | undefined;
  size: Size;
  readonly jobManagers: Replicas<JobManagerPod>;
  readonly taskManagers: Replicas<TaskManagerPod>;
}

export class Cluster {
  readonly api: Host;
  readonly jobLease: StoredLease;
  readonly controllerLease: StoredLease;
  /** The StreamJob. It is replaced at each change, so its identity is its version. */
  resource!: { generation: number; blueprint: Blueprint; status?: StreamJobStatus };
  readonly #world: World;
  readonly #controllers: Replicas<ControllerPod>;
  readonly #revisions = new Map<string, Deployed>();
  #owner = { id: 'first', description: 'StreamJob team/orders' };

  constructor(world: World) {
    this.#world = world;
    this.api = world.service('api');
    this.jobLease = new StoredLease(world, this.api);
    this.controllerLease = new StoredLease(world, this.api);
    this.#controllers = new Replicas(() => new ControllerPod(world, world.process('controller')));
    const controllers = world.chance.between(1, 2);
    every(this.api.clock, TICK_MS, () => this.#tick(controllers));
  }

  get pods(): Pod[] {
    return this.#sets.flatMap(({ pods }): Pod[] => pods).filter(({ host }) => host.isAlive);
  }

  get revisions() {
    return [...this.#revisions].flatMap(([name, { made, size }]) => (made ? [{ name, made, size }] : []));
  }

  jobManagers(revision: string) {
    return this.#revisions.get(revision)?.jobManagers.pods.filter(({ host }) => host.isAlive) ?? [];
  }

  lookUpJobManagers(revision: string) {
    return this.jobManagers(revision).map(({ host }) => ({ host: host.name, port: CONTROL_PORT }));
  }

  apply(spec: object) {
    const generation = (this.resource?.generation ?? 0) + 1;
    this.resource = { ...this.resource, generation, blueprint: blueprintOf(spec, this.#owner) };
  }

  /** Nothing is left of the job but its storage, and then it is applied again. */
  createAnew(spec: object) {
    for (const { host } of this.pods.filter((pod) => !(pod instanceof ControllerPod))) host.exit();
    this.#revisions.clear();
    this.jobLease.write({});
    this.#owner = { ...this.#owner, id: this.#world.chance.id() };
    this.resource = { generation: 1, blueprint: blueprintOf(spec, this.#owner) };
  }

  evict(pod: Pod) {
    for (const set of this.#sets) set.evict(pod, this.#world);
  }

  perform(effect: Extract<Effect, { kind: 'create' | 'scale' | 'remove' }>) {
    if (effect.kind === 'create') return this.#create(effect.revision, effect.size);
    const deployed = this.#revisions.get(effect.revision);
    if (!deployed?.made) return;
    deployed.size = effect.kind === 'scale' ? effect.size : { jobManagers: 0, taskManagers: 0 };
    if (effect.kind === 'remove') deployed.made = undefined;
  }

  #create(made: Revision, size: Size) {
    // What a late request makes for a resource that is gone is collected as garbage.
    if (made.owner !== this.#owner) return;
    const sets = this.#revisions.get(made.name) ?? this.#setsFor(made);
    this.#revisions.set(made.name, { ...sets, made, size });
  }

  get #sets() {
    const ofJob = [...this.#revisions.values()].flatMap((it) => [it.jobManagers, it.taskManagers]);
    return [this.#controllers, ...ofJob];
  }

  #setsFor({ name: revision, settings, startEmpty }: Revision) {
    const world = this.#world;
    const launch: Launch = {
      name: 'orders',
      revision,
      owner: this.#owner,
      entry: 'job.ts',
      settings,
      startEmpty,
    };
    const hostFor = (role: string) => world.process(`${revision.slice(0, 4)}-${role}`);
    return {
      jobManagers: new Replicas(() => new JobManagerPod(world, hostFor('jobmanager'), launch)),
      taskManagers: new Replicas(() => new TaskManagerPod(world, hostFor('taskmanager'), launch)),
    };
  }

  #tick(controllers: number) {
    this.#controllers.scaleTo(controllers, this.#world);
    for (const { size, jobManagers, taskManagers } of this.#revisions.values()) {
      jobManagers.scaleTo(size.jobManagers, this.#world);
      taskManagers.scaleTo(size.taskManagers, this.#world);
    }
  }
}
