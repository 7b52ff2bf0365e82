// What people do to the job.
import { JobManagerPod } from './job-manager.js';
import { firstSpec, type Code } from './job.js';
import type { World } from './world.js';

export const CHANGES = ['upgrade', 'rescale', 'badRevision', 'changePolicy', 'suspend', 'savepoint'] as const;

export class User {
  readonly #world: World;
  /** The last sound spec. */
  #spec: ReturnType<typeof firstSpec>;
  #versions = 0;
  #savepoints = 0;

  constructor(world: World) {
    this.#world = world;
    this.#spec = firstSpec(world.chance);
    this.applySoundSpec();
  }

  /** A spec that was rolled back, if only for a fault, is not tried again until it is applied again. */
  applySoundSpec() {
    this.#apply(this.#spec);
  }

  /** Recreates the job, as after the loss of the namespace. */
  recreate() {
    this.#world.timeline.note('user', 'creates the job anew');
    this.#world.cluster.recreate(this.#spec);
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
    const triggerId = `by-hand-${++this.#savepoints}`;
    for (const pod of this.#world.cluster.processes)
      if (pod instanceof JobManagerPod) pod.host.run(() => pod.jobManager.savepoint({ triggerId }));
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
