// The cluster's nodes, and the pods on them. The API server, the store, the sink and the controller lie outside.
import type { Pod } from '../../src/controller/kubernetes/api/objects.js';
import {
  AVOIDED_NODES_ANNOTATION,
  LABELS,
  type Role,
} from '../../src/controller/kubernetes/manifests/metadata.js';
import { POD } from '../../src/config/pods/pod-template.js';
import type { Host } from './host.js';
import type { World } from './world.js';

const GRACE_MS = 30_000;
/** Kubernetes calls a lost node Ready for this long, and goes on binding pods to it. */
const NODE_GRACE_MS = 40_000;
const READY_AFTER_MS = 500;

export interface Process {
  readonly host: Host;
  /** Ends the process as SIGTERM does. */
  terminate(): unknown;
}

export class Node {
  readonly name: string;
  isCordoned = false;
  readonly #world: World;
  #lostAt = 0;
  #lostUntil = 0;

  constructor(name: string, world: World) {
    this.name = name;
    this.#world = world;
  }

  /** The node's kubelet and its network are gone. */
  get isLost() {
    return this.#world.timeline.now < this.#lostUntil;
  }

  get isReady() {
    return !this.isLost || this.#world.timeline.now < this.#lostAt + NODE_GRACE_MS;
  }

  lose(durationMs: number) {
    const { timeline, network } = this.#world;
    if (!this.isLost) this.#lostAt = timeline.now;
    this.#lostUntil = Math.max(this.#lostUntil, timeline.now + durationMs);
    network.partition((a, b) => a.node === this && b.node !== this, durationMs);
  }
}

export interface PodTemplate<P extends Process> {
  readonly prefix: string;
  /** A controller has none, and needs no node. */
  readonly role?: Role;
  start(host: Host): P;
}

/** A pod as the API server lists it, with the process that its kubelet runs. */
export class ListedPod<P extends Process = Process> {
  readonly name: string;
  readonly role: Role | undefined;
  node: Node | undefined;
  process: P | undefined;
  isDeleted = false;
  readonly #world: World;
  readonly #template: PodTemplate<P>;
  readonly #avoided: readonly string[];
  #startedAt = Infinity;
  #isTerminating = false;

  constructor(world: World, template: PodTemplate<P>, avoided: readonly string[]) {
    this.name = world.nameFor(template.prefix);
    this.role = template.role;
    this.#world = world;
    this.#template = template;
    this.#avoided = avoided;
  }

  /** A pod stays listed until its kubelet can tell that it has ended. */
  get isListed() {
    return this.node?.isLost || (this.process ? this.process.host.isAlive : !this.isDeleted);
  }

  get isReady() {
    return (
      !this.isDeleted &&
      this.#world.timeline.now >= this.#startedAt + READY_AFTER_MS &&
      this.node?.isReady !== false
    );
  }

  /** What the controller's cache would hold. */
  get object(): Pod {
    const { name, node, process } = this;
    const metadata = {
      name,
      uid: name,
      labels: { [LABELS.role]: this.role },
      annotations:
        this.#avoided.length > 0 ? { [AVOIDED_NODES_ANNOTATION]: this.#avoided.join() } : undefined,
      deletionTimestamp: this.isDeleted ? 'set' : undefined,
    };
    const conditions = [];
    if (!node) conditions.push({ type: 'PodScheduled', status: 'False', reason: 'Unschedulable' });
    else if (!node.isReady) conditions.push({ type: 'Ready', status: 'False' });
    const container = { name: POD.container, ready: true, restartCount: 0, state: { running: {} } };
    const started = process && { podIP: name, startTime: 'set', containerStatuses: [container] };
    return { metadata, spec: { nodeName: node?.name }, status: { conditions, ...started } };
  }

  delete() {
    this.isDeleted = true;
    this.sync();
  }

  /** Does what the scheduler and the kubelet would do next. */
  sync() {
    if (this.role && !this.isDeleted) this.node ??= this.#schedule();
    if (this.node?.isLost) return;
    if (this.isDeleted) this.#terminate();
    else if (!this.process && (this.node || !this.role)) this.#start();
  }

  #schedule() {
    const { cluster, chance } = this.#world;
    const fits = (node: Node) => node.isReady && !node.isCordoned && !this.#avoided.includes(node.name);
    return chance.pick(cluster.nodes.filter(fits));
  }

  #start() {
    this.#startedAt = this.#world.timeline.now;
    const host = this.#world.process(this.name, this.node);
    if (this.node) host.note(`starts on ${this.node.name}`);
    this.process = this.#template.start(host);
  }

  #terminate() {
    const { process } = this;
    if (!process || this.#isTerminating) return;
    this.#isTerminating = true;
    process.host.note('is told to end');
    process.host.run(() => process.terminate());
    this.#world.timeline.after(GRACE_MS, () => process.host.exit());
  }
}

export class ReplicaSet<P extends Process> {
  /** The list includes the pods that are being deleted. */
  pods: ListedPod<P>[] = [];
  replicas = 0;
  readonly #world: World;
  readonly #template: PodTemplate<P>;

  constructor(world: World, template: PodTemplate<P>) {
    this.#world = world;
    this.#template = template;
  }

  get listed() {
    return this.pods.filter(({ isListed }) => isListed);
  }

  delete() {
    this.replicas = 0;
    this.sync([]);
  }

  /** New pods are kept off the avoided nodes. */
  sync(avoided: readonly string[]) {
    this.pods = this.listed;
    const staying = this.pods.filter(({ isDeleted }) => !isDeleted);
    for (const pod of staying.slice(this.replicas)) pod.delete();
    for (let count = staying.length; count < this.replicas; count++) {
      if (this.#world.chance.happens(0.7))
        this.pods.push(new ListedPod(this.#world, this.#template, avoided));
    }
    for (const pod of this.pods) pod.sync();
  }
}
