// A controller replica: the real election and the real lifecycle, over a driver for the simulated cluster.
import type { StreamJobStatus } from '../../src/config/status.js';
import { startElectedOperator } from '../../src/controller/kubernetes/operator-election.js';
import type { Operator } from '../../src/controller/kubernetes/operator.js';
import type { Effect, Facts, JobEvent } from '../../src/controller/lifecycle/model.js';
import { runPass, type Driver } from '../../src/controller/lifecycle/pass.js';
import { formatActivation } from '../../src/election/activation.js';
import { sleep } from '../../src/support/clock.js';
import type { Host } from './host.js';
import type { JobManagerPod } from './job-manager.js';
import { UnreachableError } from './network.js';
import type { World } from './world.js';

const URGENT_PASS_MS = 200;
const PASS_MS = 1_000;

export class ControllerPod {
  readonly host: Host;
  readonly #world: World;
  readonly #operator: Operator;

  constructor(world: World, host: Host) {
    const { name: identity, clock, logger } = host;
    const store = world.cluster.controllerLease.openFrom(host);
    this.host = host;
    this.#world = world;
    this.#operator = startElectedOperator({ identity, store, clock, logger, start: () => this.#work() });
  }

  /** SIGTERM. */
  async terminate() {
    await this.#operator.stop();
    this.host.exit();
  }

  /** A pass that is under way goes on after a step down, which is harder on the lifecycle than the real thing. */
  #work(): Operator {
    const stopping = new AbortController();
    const run = async () => {
      while (!stopping.signal.aborted) {
        const decision = await this.#pass().catch((error) => {
          if (!(error instanceof UnreachableError)) this.#world.timeline.violate('crash', error.stack);
        });
        await sleep(this.host.clock, decision?.pace.urgent ? URGENT_PASS_MS : PASS_MS, stopping.signal);
      }
    };
    const running = run();
    return {
      started: Promise.resolve(),
      stop() {
        stopping.abort();
        return running;
      },
    };
  }

  async #pass() {
    const driver = new ClusterDriver(this.#world, this.host);
    const decision = await runPass(driver, this.host.clock);
    await driver.announceActivation();
    return decision;
  }
}

/** For one pass. It writes in the same order as KubernetesDriver, and confirms its facts at the same points. */
class ClusterDriver implements Driver {
  readonly #world: World;
  readonly #host: Host;
  #resource;
  #announced: string | undefined;
  #isFresh = false;

  constructor(world: World, host: Host) {
    this.#world = world;
    this.#host = host;
  }

  async observe(): Promise<Facts> {
    const { cluster } = this.#world;
    const deployed = await this.#askApi(() => {
      this.#clearDeadHolder();
      this.#resource = cluster.resource;
      this.#announced = cluster.jobLease.lease.activation;
      return cluster.revisions;
    });
    const revisions = await Promise.all(
      deployed.map(async (it) => ({ ...it, job: await this.#askJobManager(it.name, (pod) => pod.status()) })),
    );
    const { generation, blueprint, status: recorded } = this.#resource;
    return { generation, desired: { kind: 'blueprint', blueprint }, recorded, revisions };
  }

  async record(status: StreamJobStatus) {
    await this.#askApi(() => {
      this.#refuseIfStale();
      if (status.phase !== this.#resource.status?.phase) this.#host.note(`records the phase ${status.phase}`);
      this.#resource = this.#world.cluster.resource = { ...this.#resource, status };
      this.#world.onWrite(this.#host);
    });
    this.#isFresh = true;
  }

  async announce({ reason, message }: JobEvent) {
    this.#host.note(`${reason}. ${message}`);
  }

  async perform(effect: Effect) {
    if (effect.kind === 'release') throw new Error('The job was never deleted.');
    if (effect.kind === 'create' || effect.kind === 'scale' || effect.kind === 'remove') {
      await this.#confirmFresh();
      return this.#askApi(() => this.#world.cluster.perform(effect));
    }
    if (effect.kind === 'activate') await this.announceActivation();
    await this.#askJobManager(effect.revision, (pod) => pod.obey(effect));
  }

  async announceActivation() {
    const { jobLease } = this.#world.cluster;
    const wanted = this.#resource.status?.rollout?.activation;
    const activation = wanted && formatActivation(wanted);
    if (activation === this.#announced) return;
    await this.#confirmFresh();
    await this.#askApi(() => jobLease.write({ ...jobLease.lease, activation }));
    this.#announced = activation;
  }

  async #confirmFresh() {
    if (!this.#isFresh) await this.#askApi(() => this.#refuseIfStale());
    this.#isFresh = true;
  }

  #refuseIfStale() {
    if (this.#world.cluster.resource !== this.#resource) throw new UnreachableError('The job has changed.');
  }

  #askApi<T>(serve: () => T) {
    return this.#world.network.request(this.#host, this.#world.cluster.api, serve);
  }

  /** Asks the Lease's holder if it is of this revision, or else any. Gives undefined if there is no answer. */
  async #askJobManager<T>(revision: string, serve: (pod: JobManagerPod) => Promise<T>) {
    const { cluster, network } = this.#world;
    const pods = cluster.jobManagers(revision);
    const pod = pods.find(({ host }) => host.name === cluster.jobLease.lease.holder) ?? pods.at(-1);
    if (!pod) return undefined;
    return network
      .request(this.#host, pod.host, () => serve(pod))
      .catch((error) => (error instanceof UnreachableError ? undefined : Promise.reject(error)));
  }

  #clearDeadHolder() {
    const { jobLease, pods } = this.#world.cluster;
    const { holder, activation } = jobLease.lease;
    if (holder && !pods.some(({ host }) => host.name === holder)) jobLease.write({ activation });
  }
}
