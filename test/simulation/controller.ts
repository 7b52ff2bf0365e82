// A controller replica: the real elector and the real lifecycle, over a driver for the simulated cluster.
import type { JobStatus } from '../../src/config/job-status.js';
import type { StreamJobStatus } from '../../src/config/status.js';
import type { Effect, Facts, JobEvent, JobManagerCall } from '../../src/controller/lifecycle/model.js';
import { runPass, type Driver } from '../../src/controller/lifecycle/pass.js';
import { formatActivation, parseActivation, type LeaseActivation } from '../../src/election/activation.js';
import { Elector } from '../../src/election/elector.js';
import { sleep } from '../../src/support/clock.js';
import type { Host } from './host.js';
import type { JobManagerPod } from './job-manager.js';
import { UnreachableError } from './network.js';
import type { World } from './world.js';

const URGENT_PASS_MS = 200;
const PASS_MS = 700;

export class ControllerPod implements Driver {
  readonly host: Host;
  readonly #world: World;
  readonly #elector: Elector;
  #leads = false;
  #observed;

  constructor(world: World, host: Host) {
    this.host = host;
    this.#world = world;
    const candidate = {
      identity: host.name,
      mandateFor: () => 'operator',
      onHeld: () => (this.#leads = true),
      onPassed: () => (this.#leads = false),
      onLapsed: () => (this.#leads = false),
    };
    const { clock, logger } = host;
    this.#elector = new Elector(candidate, {
      store: world.cluster.controllerLease.openFrom(host),
      clock,
      logger,
    });
    void this.#run();
  }

  async terminate() {
    this.#leads = false;
    await this.#elector.release();
    this.host.exit();
  }

  async observe(): Promise<Facts> {
    const { cluster } = this.#world;
    const { resource, revisions } = await this.#askApi(() => {
      this.#clearDeadHolder();
      return { resource: cluster.resource, revisions: cluster.revisions };
    });
    this.#observed = resource;
    return {
      generation: resource.generation,
      desired: { kind: 'blueprint', blueprint: resource.blueprint },
      recorded: resource.status,
      revisions: await Promise.all(
        revisions.map(async (it) => ({ ...it, job: await this.#statusOf(it.name) })),
      ),
    };
  }

  async record(status: StreamJobStatus) {
    const { cluster } = this.#world;
    const observed = this.#observed;
    await this.#askApi(() => {
      if (cluster.resource !== observed) throw new UnreachableError('The resource has changed.');
      if (status.phase !== observed.status?.phase) this.host.note(`records the phase ${status.phase}`);
      cluster.resource = { ...observed, status };
      this.#world.onWrite(this.host);
    });
  }

  async announce({ reason, message }: JobEvent) {
    this.host.note(`${reason}. ${message}`);
  }

  async perform(effect: Effect) {
    if (effect.kind === 'release') throw new Error('The job was never deleted.');
    if (effect.kind === 'create' || effect.kind === 'scale' || effect.kind === 'remove')
      return this.#askApi(() => this.#world.cluster.perform(effect));
    if (effect.kind === 'activate')
      await this.#askApi(() => this.#annotate({ ...effect.activation, revision: effect.revision }));
    await this.#call(effect);
  }

  async #run() {
    for (;;) {
      const decision = this.#leads ? await this.#pass() : undefined;
      await sleep(this.host.clock, decision?.pace.urgent ? URGENT_PASS_MS : PASS_MS);
    }
  }

  #pass() {
    return runPass(this, this.host.clock).catch((error) => {
      if (!(error instanceof UnreachableError)) this.#world.timeline.violate('crash', error.stack);
    });
  }

  #askApi<T>(serve: () => T) {
    return this.#world.network.request(this.host, this.#world.cluster.api, serve);
  }

  /** The Lease's holder if it is of this revision, or else any of its JobManagers. */
  #jobManagerOf(revision: string): JobManagerPod | undefined {
    const { cluster } = this.#world;
    const pods = cluster.jobManagers(revision);
    return pods.find(({ host }) => host.name === cluster.jobLease.lease.holder) ?? pods.at(-1);
  }

  async #statusOf(revision: string): Promise<JobStatus | undefined> {
    const pod = this.#jobManagerOf(revision);
    return pod && this.#world.network.request(this.host, pod.host, () => pod.status()).catch(() => undefined);
  }

  async #call(call: JobManagerCall) {
    const pod = this.#jobManagerOf(call.revision);
    if (pod) await this.#world.network.request(this.host, pod.host, () => pod.obey(call));
  }

  #annotate(activation: LeaseActivation) {
    const { jobLease } = this.#world.cluster;
    if (activation.ticket > (parseActivation(jobLease.lease.activation)?.ticket ?? -1))
      jobLease.write({ ...jobLease.lease, activation: formatActivation(activation) });
  }

  #clearDeadHolder() {
    const { jobLease, pods } = this.#world.cluster;
    const { holder, activation } = jobLease.lease;
    if (holder && !pods.some(({ host }) => host.name === holder)) jobLease.write({ activation });
  }
}
