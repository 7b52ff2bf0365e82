// What goes wrong during a run, and what people do to the job meanwhile.
import type { Host } from './host.js';
import { JobManagerPod } from './job-manager.js';
import { firstSpec, type Code } from './job.js';
import { TaskManagerPod } from './task-manager.js';
import type { World } from './world.js';

const HOST_FAULTS = ['kill', 'freeze', 'isolate', 'cut', 'loseNode', 'evict'] as const;
const OTHER_FAULTS = ['outage', 'reset', 'failTask', 'crashSlot', 'blockSlot', 'deleteLease'] as const;
const CHANGES = ['upgrade', 'rescale', 'badRevision', 'changePolicy', 'suspend', 'savepoint'] as const;

export class Faults {
  /** By kind. */
  readonly counts: Record<string, number> = {};
  /** When the last freeze or partition ends. */
  lastUntil = 0;
  readonly #world: World;
  /** The last sound spec. */
  #spec: ReturnType<typeof firstSpec>;
  #versions = 0;
  #cancelNext = () => {};

  constructor(world: World) {
    this.#world = world;
    this.#spec = firstSpec(world.chance);
    this.applySoundSpec();
  }

  /** Each run leaves some kinds out, so that those which remain meet each other more often. */
  start() {
    const { chance, network } = this.#world;
    const some = <T>(kinds: readonly T[]) => [chance.pick(kinds), ...kinds.filter(() => chance.happens(0.5))];
    const hostFaults = some(HOST_FAULTS);
    const others = [...some(OTHER_FAULTS), ...some(CHANGES)];
    const gapMsMax = chance.pick([1_000, 2_000, 3_500]);
    const ambushes = chance.pick([0, 0.01, 0.04]);

    network.weather = { slow: chance.pick([0, 0.002, 0.02]), lost: chance.pick([0, 0.002, 0.02]) };
    this.#world.ledger.writeMsMax = chance.pick([0, 100, 500]);
    this.#world.onWrite = (author) =>
      chance.happens(ambushes) && this.#strike(chance.pick(hostFaults), author.process);
    const next = () => {
      if (chance.happens(0.01)) this.#do('deleteNamespace');
      else if (chance.happens(0.5)) this.#do(chance.pick(others));
      else this.#strike(chance.pick(hostFaults), this.#victim());
      this.#cancelNext = this.#world.timeline.after(chance.between(0, gapMsMax), next);
    };
    this.#cancelNext = this.#world.timeline.after(chance.between(0, gapMsMax), next);
  }

  /** What is frozen or cut off comes back by itself. Clocks stay wrong. */
  stop() {
    this.#cancelNext();
    this.#world.onWrite = () => {};
    this.#world.network.weather = { slow: 0, lost: 0 };
    this.#world.ledger.writeMsMax = 0;
    this.#world.ledger.hasBadRecord = false;
    this.#world.timeline.note('faults', 'end');
  }

  /** A spec that was rolled back, if only for a fault, is not tried again until it is applied again. */
  applySoundSpec() {
    this.#apply(this.#spec);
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

  /** From one other host only, such as the API server. */
  cut(host: Host) {
    const { chance, network } = this.#world;
    const other = chance.pick([...this.#services, this.#victim()]);
    network.partition((a, b) => a === host && b === other, this.#durationMs());
  }

  /** It dies without closing its connections. */
  loseNode(host: Host) {
    this.#world.network.partition((one) => one === host, Infinity);
    host.exit();
  }

  evict(host: Host) {
    const { cluster } = this.#world;
    for (const pod of cluster.pods) if (pod.host === host) cluster.evict(pod);
  }

  /** Requests are either lost, or served long after their senders have given up. */
  outage() {
    const service = this.#world.chance.pick(this.#services);
    this.#strike(this.#world.chance.pick(['freeze', 'isolate']), service);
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

  /** As by a loop in the job's code. */
  blockSlot() {
    this.#someThread()?.host.freeze(this.#durationMs());
  }

  /** The controller's next pass makes it anew. */
  deleteLease() {
    this.#world.cluster.jobLease.write({});
  }

  deleteNamespace() {
    this.#world.cluster.createAnew(this.#spec);
  }

  upgrade() {
    this.#change({ job: this.#jobWith('sound') });
  }

  rescale() {
    this.#change({ parallelism: this.#world.chance.between(1, 4) });
  }

  badRevision() {
    // Before there is any state, another uid is no fault, and the sound spec would be the one not to fit.
    const hasState = this.#world.bucket.newest?.state.restorePoint !== undefined;
    const code = this.#world.chance.pick<Code>(['unloadable', 'throws', hasState ? 'renamed' : 'throws']);
    this.#apply({ ...this.#spec, job: this.#jobWith(code) });
  }

  changePolicy() {
    const { checkpoints, savepoints, restart, upgrade } = firstSpec(this.#world.chance);
    this.#change({ checkpoints, savepoints, restart, upgrade });
  }

  /** Any later change resumes the job. */
  suspend() {
    this.#apply({ ...this.#spec, suspend: true });
  }

  savepoint() {
    const triggerId = `by-hand-${this.counts.savepoint}`;
    for (const pod of this.#podsOf(JobManagerPod))
      pod.host.run(() => pod.jobManager.savepoint({ triggerId }));
  }

  get #services() {
    const { bucket, cluster, ledger } = this.#world;
    return [bucket.host, cluster.api, ledger.host];
  }

  #podsOf<P>(type: new (...args) => P) {
    return this.#world.cluster.pods.filter((pod) => pod instanceof type) as P[];
  }

  #someThread() {
    return this.#world.chance.pick(this.#podsOf(TaskManagerPod).flatMap(({ threads }) => [...threads]));
  }

  /** Often a leader, since that is where most can go wrong. */
  #victim(): Host | undefined {
    const { chance, cluster } = this.#world;
    const hosts = cluster.pods.map(({ host }) => host);
    const leader = hosts.find(({ name }) => name === cluster.jobLease.lease.holder);
    return leader && chance.happens(0.4) ? leader : chance.pick(hosts);
  }

  /** Some outlast a Lease, and a few the time for which tasks run without a leader. */
  #durationMs() {
    const { chance, timeline } = this.#world;
    const durationMs = chance.happens(0.002)
      ? 130_000
      : chance.between(100, chance.pick([1_000, 6_000, 16_000]));
    this.lastUntil = Math.max(this.lastUntil, timeline.now + durationMs);
    return durationMs;
  }

  #strike(kind: (typeof HOST_FAULTS)[number], host: Host | undefined) {
    if (host) this.#do(kind, host);
  }

  #do(kind: string, host?: Host) {
    this.counts[kind] = (this.counts[kind] ?? 0) + 1;
    this.#world.timeline.note('faults', host ? `${kind} ${host.name}` : kind);
    this[kind](host);
  }

  #jobWith(code: Code) {
    return { entry: 'job.ts', params: { code, version: String(++this.#versions) } };
  }

  #change(fields: object) {
    this.#spec = { ...this.#spec, ...fields };
    this.applySoundSpec();
  }

  #apply(spec: object) {
    this.#world.timeline.note('user', `applies ${JSON.stringify(spec)}`);
    this.#world.cluster.apply(spec);
  }
}
