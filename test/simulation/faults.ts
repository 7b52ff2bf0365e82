// What goes wrong during a run.
import type { Host } from './host.js';
import { TaskManagerPod } from './task-manager.js';
import { CHANGES } from './user.js';
import type { World } from './world.js';

const HOST_FAULTS = ['kill', 'freeze', 'isolate', 'cut', 'evict'] as const;
const NODE_FAULTS = ['drain', 'loseNode', 'powerOffNode', 'partitionNodes'] as const;
const OTHER_FAULTS = [
  'outage',
  'throttle',
  'reset',
  'failTask',
  'crashSlot',
  'blockSlot',
  'deleteLease',
] as const;
/** None of these faults may count as a restart. */
const ROUTINE_FAULTS = ['drain', 'throttle', 'storageOutage'] as const;
/** This lasts long enough for Kubernetes to notice. */
const DEAD_NODE_MS = 45_000;

export class Faults {
  /** The faults are counted by kind. */
  readonly counts: Record<string, number> = {};
  /** When the last freeze or partition ends. */
  lastUntil = 0;
  readonly #world: World;
  #cancelNext = () => {};

  constructor(world: World) {
    this.#world = world;
  }

  /** Each run leaves some kinds out, so that those which remain meet each other more often. */
  startAll() {
    const { chance, network, ledger } = this.#world;
    const hostFaults = this.#some(HOST_FAULTS);
    const others = [...this.#some(OTHER_FAULTS), ...this.#some(NODE_FAULTS), ...this.#some(CHANGES)];
    const ambushes = chance.pick([0, 0.01, 0.04]);

    network.weather = { slow: chance.pick([0, 0.002, 0.02]), lost: chance.pick([0, 0.002, 0.02]) };
    ledger.writeMsMax = chance.pick([0, 100, 500]);
    this.#world.onWrite = (author) =>
      chance.happens(ambushes) && this.#strike(chance.pick(hostFaults), author.process);
    this.#repeat(() => {
      if (chance.happens(0.01)) this.cause('deleteNamespace');
      else if (chance.happens(0.6)) this.cause(chance.pick(others));
      else this.#strike(chance.pick(hostFaults), this.#victim());
    });
  }

  /** What every cluster meets in a usual week. */
  startRoutine() {
    const kinds = this.#some(ROUTINE_FAULTS);
    this.#repeat(() => this.cause(this.#world.chance.pick(kinds)));
  }

  /** What is frozen or cut off comes back by itself. Clocks stay wrong. */
  stop() {
    const { network, ledger, timeline } = this.#world;
    this.#cancelNext();
    this.#world.onWrite = () => {};
    network.weather = { slow: 0, lost: 0 };
    ledger.writeMsMax = 0;
    ledger.hasBadRecord = false;
    timeline.note('faults', 'end');
  }

  cause(kind: string, host?: Host) {
    this.counts[kind] = (this.counts[kind] ?? 0) + 1;
    this.#world.timeline.note('faults', host ? `${kind} ${host.name}` : kind);
    if (kind in this) this[kind](host);
    else this.#world.user[kind]();
  }

  kill(host: Host) {
    host.exit();
  }

  freeze(host: Host) {
    host.freeze(this.#durationMs());
  }

  isolate(host: Host) {
    this.#world.network.partition((one) => one === host, this.#durationMs());
  }

  /** Partitions the host from one other host only, such as the API server. */
  cut(host: Host) {
    const { chance, network } = this.#world;
    const other = chance.pick([...this.#services, this.#victim()]);
    network.partition((a, b) => a === host && b === other, this.#durationMs());
  }

  /** Evicts a pod with no regard to the disruption budget. */
  evict(host: Host) {
    this.#world.cluster.deletePod(host.name);
  }

  /** Drains one node at a time, as an upgrade of the cluster does. */
  drain() {
    const { cluster } = this.#world;
    if (!cluster.nodes.some(({ isCordoned }) => isCordoned)) cluster.drain(this.#someNode());
  }

  /** The node's processes live on, and its pods stay listed. */
  loseNode() {
    this.#someNode().lose(this.#durationMs());
  }

  loseNodeForLong() {
    this.#someNode().lose(this.#lasting(DEAD_NODE_MS));
  }

  /** The other ends of its connections learn of that only when it is back. */
  powerOffNode() {
    const node = this.#someNode();
    node.lose(this.#durationMs());
    for (const { host } of this.#world.cluster.processes) if (host.node === node) host.exit();
  }

  /** The two sides still reach the API server and the store. */
  partitionNodes() {
    const { chance, cluster, network } = this.#world;
    const one = this.#someNode();
    const other = chance.pick(cluster.nodes.filter((node) => node !== one));
    network.partition((a, b) => a.node === one && b.node === other, this.#durationMs());
  }

  outage() {
    this.#takeDown(this.#world.chance.pick(this.#services));
  }

  storageOutage() {
    this.#takeDown(this.#world.bucket.host);
  }

  throttle() {
    const { bucket, chance } = this.#world;
    bucket.throttle(chance.pick([0.3, 1]), this.#durationMs());
  }

  reset() {
    const { chance, sockets } = this.#world;
    chance.pick([...sockets.open])?.close();
  }

  failTask() {
    this.#world.ledger.hasBadRecord = true;
  }

  crashSlot() {
    this.#someThread()?.crash(new Error('A stray error.'));
  }

  /** The thread is blocked, as by a loop in the job's code. */
  blockSlot() {
    this.#someThread()?.host.freeze(this.#durationMs());
  }

  /** The controller's next reconcile creates it again. */
  deleteLease() {
    this.#world.cluster.jobLease.delete();
  }

  deleteNamespace() {
    this.#world.user.recreate();
  }

  get #services() {
    const { bucket, cluster, ledger } = this.#world;
    return [bucket.host, cluster.api, ledger.host];
  }

  #some<T>(kinds: readonly T[]) {
    const { chance } = this.#world;
    return [chance.pick(kinds), ...kinds.filter(() => chance.happens(0.5))];
  }

  #repeat(act: () => void) {
    const { chance, timeline } = this.#world;
    const gapMsMax = chance.pick([1_000, 2_000, 3_500]);
    const plan = () => {
      this.#cancelNext = timeline.after(chance.between(0, gapMsMax), () => {
        act();
        plan();
      });
    };
    plan();
  }

  /** Requests are either lost, or served long after their senders have given up. */
  #takeDown(service: Host) {
    this.#strike(this.#world.chance.pick(['freeze', 'isolate']), service);
  }

  #someThread() {
    const { chance, cluster } = this.#world;
    return chance.pick(
      cluster.processes.flatMap((pod) => (pod instanceof TaskManagerPod ? [...pod.threads] : [])),
    );
  }

  #someNode() {
    const { chance, cluster, timeline } = this.#world;
    const node = this.#victim()?.node ?? chance.pick(cluster.nodes);
    timeline.note('faults', `on ${node.name}`);
    return node;
  }

  /** Often a leader, since that is where most can go wrong. */
  #victim(): Host | undefined {
    const { chance, cluster } = this.#world;
    const hosts = cluster.processes.map(({ host }) => host);
    const leader = hosts.find(({ name }) => name === cluster.jobLease.lease?.holder);
    return leader && chance.happens(0.4) ? leader : chance.pick(hosts);
  }

  /** Some outlast a Lease, and a few the time for which tasks run without a leader. */
  #durationMs() {
    const { chance } = this.#world;
    return this.#lasting(
      chance.happens(0.002) ? 130_000 : chance.between(100, chance.pick([1_000, 6_000, 16_000])),
    );
  }

  #lasting(durationMs: number) {
    this.lastUntil = Math.max(this.lastUntil, this.#world.timeline.now + durationMs);
    return durationMs;
  }

  #strike(kind: (typeof HOST_FAULTS)[number], host: Host | undefined) {
    if (host) this.cause(kind, host);
  }
}
