// The course of one run: deploy, let things go wrong for a while, then see the job come back and finish.
import type { Faults } from './faults.js';
import type { World } from './world.js';

/** Most runs are short, which makes a seed cheap. */
const FAULTS_MS = [4_000, 4_000, 8_000, 16_000];
/**
 * This timeout applies to each stage of the recovery. It allows for Leases to expire and for several
 * restarts.
 */
const PATIENCE_MS = 90_000;
const AFTERMATH_MS = 20_000;
/** The promised 20 s, and the time until the next checkpoint. */
const DEAD_NODE_PATIENCE_MS = 24_000;

export class Scenario {
  readonly #world: World;
  readonly #faults: Faults;

  constructor(world: World, faults: Faults) {
    this.#world = world;
    this.#faults = faults;
  }

  /** The event loop gets no turn meanwhile. */
  async run() {
    const { chance } = this.#world;
    const kind = chance.next();
    if (kind < 0.02) await this.#deadNode();
    else if (kind < 0.17) await this.#routine();
    else await this.#anything();
    await this.#recover();
    if (chance.happens(0.08)) await this.#deleteInForeground();
    await this.#finish();
  }

  async #anything() {
    const { chance } = this.#world;
    await this.#pass(chance.pick([0, 3_500, 3_500, 3_500]));
    this.#faults.startAll();
    await this.#pass(chance.pick(FAULTS_MS));
  }

  async #routine() {
    await this.#forbidRestarts();
    this.#faults.startRoutine();
    await this.#pass(this.#world.chance.pick(FAULTS_MS));
  }

  async #deadNode() {
    await this.#forbidRestarts();
    await this.#pass(this.#world.chance.between(0, 3_000));
    this.#faults.cause('loseNodeForLong');
    // A checkpoint that was under way may still be committed.
    await this.#pass(1_000);
    await this.#expectOutput(DEAD_NODE_PATIENCE_MS - 1_000);
  }

  async #forbidRestarts() {
    const { bucket, ledger, chance } = this.#world;
    bucket.forbidsRestarts = true;
    ledger.writeMsMax = chance.pick([0, 100]);
    await this.#expect('the job runs', () => this.#isReady);
  }

  async #recover() {
    const { timeline, cluster, user } = this.#world;
    const isTurnedDown = () =>
      cluster.resource.status?.rollout?.rejected?.generation === cluster.resource.generation;
    this.#faults.stop();
    await this.#pass(Math.max(0, this.#faults.lastUntil - timeline.now));
    await this.#expect('the drain ends', () => !cluster.nodes.some(({ isCordoned }) => isCordoned));
    user.applySoundSpec();
    await this.#expect('the applied spec runs or is turned down', () => this.#isReady || isTurnedDown());
    if (isTurnedDown()) {
      // A fault that had yet to be noticed may fail an upgrade. Once all is quiet, nothing may.
      await this.#pass(AFTERMATH_MS);
      user.applySoundSpec();
    }
    await this.#expect('the applied spec runs', () => this.#isReady);
    await this.#expectOutput();
  }

  async #deleteInForeground() {
    const { timeline, cluster, bucket, user } = this.#world;
    const before = bucket.newest?.state.restorePoint ?? 0;
    timeline.note('user', 'deletes the job in the foreground');
    cluster.deleteInForeground();
    await this.#expect(
      'the job is gone',
      () => cluster.resource.isReleased === true && cluster.pods.length === 0,
    );
    if (timeline.violation) return;
    const { savepoints = [], restorePoint } = bucket.newest?.state ?? {};
    // While no task runs, the last savepoint is a copy of the newest checkpoint.
    if (!savepoints.some(({ id, copied }) => copied && (id > before || id === restorePoint)))
      return timeline.violate('savepoint', 'The job was deleted without a last savepoint.');
    user.recreate();
  }

  async #finish() {
    const { timeline, cluster, input, ledger, shape } = this.#world;
    input.end();
    await this.#expect('the job finishes', () => cluster.resource.status?.phase === 'Finished');
    if (!timeline.violation && ledger.committed.size !== input.total)
      timeline.violate('once', `The job finished with ${ledger.committed.size} of ${input.total} records.`);
    if (!timeline.violation && shape !== 'forward') ledger.checkTotals();
  }

  get #isReady() {
    const { generation, status } = this.#world.cluster.resource;
    if (status?.observedGeneration !== generation) return false;
    return (
      status.conditions?.some(({ type, status: holds }) => type === 'Ready' && holds === 'True') === true
    );
  }

  #pass(durationMs: number) {
    return this.#world.timeline.runUntil(() => false, durationMs);
  }

  #expectOutput(patienceMs = PATIENCE_MS) {
    const { committed } = this.#world.ledger;
    const before = committed.size;
    return this.#expect('more output is committed', () => committed.size > before, patienceMs);
  }

  async #expect(what: string, holds: () => boolean, patienceMs = PATIENCE_MS) {
    const { timeline, cluster } = this.#world;
    if ((await timeline.runUntil(holds, patienceMs)) || timeline.violation) return;
    const { phase, message, rollout } = cluster.resource.status ?? {};
    timeline.violate(
      'convergence',
      `It never came true that ${what}. ${JSON.stringify({ phase, message, rollout })}`,
    );
  }
}
