// What Kubernetes does for a job: it keeps the resource and the Leases, and runs, evicts and replaces pods.
import type { Launch } from '../../src/config/launch.js';
import type { StreamJobStatus } from '../../src/config/resource/status.js';
import type { AvoidedNodes } from '../../src/controller/kubernetes/unreachable/decide.js';
import type { RevisionTemplate, Effect, Revision, Size } from '../../src/controller/lifecycle/model.js';
import { sumOf } from '../../src/support/lists.js';
import { ControllerPod } from './controller.js';
import type { Host } from './host.js';
import { JobManagerPod } from './job-manager.js';
import { templateOf } from './job.js';
import { StoredLease } from './lease.js';
import { Node, ReplicaSet, type ListedPod } from './nodes.js';
import { TaskManagerPod } from './task-manager.js';
import type { World } from './world.js';

const TICK_MS = 400;
/** The garbage collector deletes a job's parts within this time, in no fixed order. */
const COLLECTION_MS_MAX = 600;

export interface Resource {
  readonly generation: number;
  readonly template: RevisionTemplate;
  readonly status?: StreamJobStatus;
  readonly isDeleting?: boolean;
  /** The controller has removed its finalizer. */
  readonly isReleased?: boolean;
}

interface Deployed {
  /** The definition is undefined once the revision is removed. */
  definition: Revision | undefined;
  readonly jobManagers: ReplicaSet<JobManagerPod>;
  readonly taskManagers: ReplicaSet<TaskManagerPod>;
}

export class Cluster {
  readonly api: Host;
  readonly nodes: readonly Node[];
  readonly jobLease: StoredLease;
  readonly controllerLease: StoredLease;
  /** The StreamJob. It is replaced at each change, so its identity is its version. */
  resource!: Resource;
  /** The controller keeps this in the job's ReplicaSets. */
  avoided: AvoidedNodes | undefined;
  readonly #world: World;
  readonly #controllers: ReplicaSet<ControllerPod>;
  readonly #revisions = new Map<string, Deployed>();
  #owner = { id: 'first', description: 'StreamJob team/orders' };

  constructor(world: World) {
    this.#world = world;
    this.api = world.service('api');
    this.nodes = ['node-1', 'node-2', 'node-3'].map((name) => new Node(name, world));
    this.jobLease = new StoredLease(world, this.api);
    this.controllerLease = new StoredLease(world, this.api);
    this.#controllers = new ReplicaSet(world, {
      prefix: 'controller',
      start: (host) => new ControllerPod(world, host),
    });
    this.#controllers.replicas = world.chance.pick([1, 1, 2]);
    this.#tickLater();
  }

  /** The job's pods. */
  get pods(): ListedPod[] {
    return this.#sets.flatMap(({ listed }): ListedPod[] => listed);
  }

  /** Returns the processes that run, the controller's included. */
  get processes() {
    return [...this.#controllers.pods, ...this.pods].flatMap(({ process }) =>
      process?.host.isAlive ? process : [],
    );
  }

  get revisions() {
    return [...this.#revisions].flatMap(([name, { definition, jobManagers, taskManagers }]) => {
      const size = { jobManagers: jobManagers.replicas, taskManagers: taskManagers.replicas };
      return definition
        ? [{ name, definition, size, pods: [...jobManagers.listed, ...taskManagers.listed] }]
        : [];
    });
  }

  /** The pods that have an address. */
  jobManagers(revision: string) {
    return this.#revisions.get(revision)?.jobManagers.listed.filter(({ process }) => process) ?? [];
  }

  apply(spec: object) {
    const generation = (this.resource?.generation ?? 0) + 1;
    this.resource = { ...this.resource, generation, template: templateOf(spec, this.#owner) };
  }

  /** Nothing is left of the job but its storage, and then it is applied again. */
  recreate(spec: object) {
    for (const { process } of this.pods) process?.host.exit();
    this.#revisions.clear();
    this.jobLease.delete();
    this.avoided = undefined;
    this.#owner = { ...this.#owner, id: this.#world.chance.id() };
    this.resource = { generation: 1, template: templateOf(spec, this.#owner) };
  }

  /** The pods and the Lease go at once, with no regard to the resource's finalizer. */
  deleteInForeground() {
    const { timeline, chance } = this.#world;
    const collect = (remove: () => void) => timeline.after(chance.between(1, COLLECTION_MS_MAX), remove);
    this.resource = { ...this.resource, isDeleting: true };
    collect(() => this.jobLease.delete());
    for (const set of this.#sets) collect(() => set.delete());
  }

  deletePod(name: string) {
    [...this.#controllers.pods, ...this.pods].find((pod) => pod.name === name)?.delete();
  }

  /** Drains a node as `kubectl drain` does, and then uncordons it. */
  drain(node: Node) {
    node.isCordoned = true;
  }

  perform(effect: Extract<Effect, { kind: 'create' | 'scale' | 'remove' | 'release' }>) {
    if (effect.kind === 'release') return void (this.resource = { ...this.resource, isReleased: true });
    if (effect.kind === 'create') return this.#create(effect.revision, effect.size);
    const deployed = this.#revisions.get(effect.revision);
    if (!deployed?.definition) return;
    resize(deployed, effect.kind === 'scale' ? effect.size : { jobManagers: 0, taskManagers: 0 });
    if (effect.kind === 'remove') deployed.definition = undefined;
  }

  #create(definition: Revision, size: Size) {
    // What a late request creates for a deleted resource is collected as garbage.
    if (definition.owner !== this.#owner) return;
    const deployed = {
      ...(this.#revisions.get(definition.name) ?? this.#setsFor(definition)),
      definition,
    };
    resize(deployed, size);
    this.#revisions.set(definition.name, deployed);
  }

  get #sets() {
    return [...this.#revisions.values()].flatMap((it) => [it.jobManagers, it.taskManagers]);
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
      election: { namespace: 'team', lease: 'orders' },
    };
    const setOf = (role, Pod) =>
      new ReplicaSet(world, {
        prefix: `${revision.slice(0, 4)}-${role}`,
        role,
        start: (host) => new Pod(world, host, launch),
      });
    return {
      jobManagers: setOf('jobmanager', JobManagerPod),
      taskManagers: setOf('taskmanager', TaskManagerPod),
    };
  }

  #tickLater() {
    this.api.after(TICK_MS, () => {
      this.#tickLater();
      const avoided = this.avoided?.isLifted ? [] : (this.avoided?.nodes ?? []);
      for (const node of this.nodes) if (node.isCordoned) this.#evictFrom(node);
      for (const set of [this.#controllers, ...this.#sets]) set.sync(avoided);
    });
  }

  #evictFrom(node: Node) {
    const pods = this.pods.filter((pod) => pod.node === node);
    for (const pod of pods) if (!pod.isDeleted && (!pod.isReady || this.#budgetAllows(pod))) pod.delete();
    if (pods.length > 0) return;
    node.isCordoned = false;
    this.api.note(`${node.name} is drained`);
  }

  /** The budget allows one pod of a role to be evicted at a time, across revisions. */
  #budgetAllows({ role }: ListedPod) {
    const sets = [...this.#revisions.values()].map((it) =>
      role === 'jobmanager' ? it.jobManagers : it.taskManagers,
    );
    const ready = this.pods.filter((pod) => pod.role === role && pod.isReady);
    return ready.length >= sumOf(sets, ({ replicas }) => replicas);
  }
}

function resize(deployed: Deployed, { jobManagers, taskManagers }: Size) {
  deployed.jobManagers.replicas = jobManagers;
  deployed.taskManagers.replicas = taskManagers;
}
