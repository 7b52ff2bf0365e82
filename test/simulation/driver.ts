// Connects the lifecycle to the simulated cluster. All decisions are made by the real controller's code.
import type { StreamJobStatus } from '../../src/config/resource/status.js';
import type { Durations } from '../../src/controller/kubernetes/durations.js';
import { isCounted } from '../../src/controller/kubernetes/pod-state.js';
import { jobManagerOf } from '../../src/controller/kubernetes/revision-parts.js';
import {
  decide,
  type Decision,
  type ObservedRevision,
} from '../../src/controller/kubernetes/unreachable/decide.js';
import type { Effect, Observation, JobEvent } from '../../src/controller/lifecycle/model.js';
import type { Driver } from '../../src/controller/lifecycle/reconcile.js';
import { formatActivation } from '../../src/election/activation.js';
import type { Lease } from '../../src/election/lease.js';
import type { Resource } from './cluster.js';
import type { Host } from './host.js';
import type { JobManagerPod } from './job-manager.js';
import { UnreachableError } from './network.js';
import type { World } from './world.js';

/**
 * A driver serves one reconcile. It writes in the same order as KubernetesDriver, and confirms its
 * observation at the same points.
 */
export class ClusterDriver implements Driver {
  readonly #world: World;
  readonly #host: Host;
  /** A controller keeps the durations between reconciles. */
  readonly #durations: Durations;
  /** The JobManager to talk to, by revision. */
  readonly #targets = new Map<string, JobManagerPod>();
  #resource!: Resource;
  #observedLease: Lease | undefined;
  #reachability!: Decision & { readonly lease: Lease | undefined };
  #isFresh = false;

  constructor(world: World, host: Host, durations: Durations) {
    this.#world = world;
    this.#host = host;
    this.#durations = durations;
  }

  async observe(): Promise<Observation> {
    const { deployed, avoided } = await this.#callApi(() => this.#readCluster());
    const reached = await Promise.all(deployed.map((revision) => this.#reach(revision)));
    const isSilent = reached.some(({ jobManager }) => jobManager?.status === 'silent');
    const lease = isSilent ? await this.#readLease() : undefined;
    const nowMs = this.#host.clock.now();
    this.#durations.beginReconcile(nowMs);
    this.#reachability = {
      ...decide({ revisions: reached, lease, avoided }, this.#durations, nowMs),
      lease,
    };

    const revisions = deployed.map(({ name, definition, size }, index) => {
      const status = reached[index].jobManager?.status;
      const job = typeof status === 'object' ? status : undefined;
      return { name, definition, size, job, linkProblem: this.#reachability.problems.get(name) };
    });
    const { generation, template, status: recorded, isDeleting: deleting } = this.#resource;
    return { generation, desired: { kind: 'valid', template }, deleting, recorded, revisions };
  }

  async updateStatus(status: StreamJobStatus) {
    await this.#callApi(() => {
      this.#refuseIfStale();
      if (status.phase !== this.#resource.status?.phase) this.#host.note(`records the phase ${status.phase}`);
      this.#resource = this.#world.cluster.resource = { ...this.#resource, status };
      this.#world.onWrite(this.#host);
    });
    this.#isFresh = true;
  }

  async emitEvent({ reason, message }: Omit<JobEvent, 'type'>) {
    this.#host.note(`${reason}. ${message}`);
  }

  async perform(effect: Effect) {
    if (effect.kind === 'activate') await this.publishActivation();
    if (effect.kind === 'activate' || effect.kind === 'stop' || effect.kind === 'setPolicy')
      return this.#askJobManager(effect.revision, (pod) => pod.obey(effect));
    await this.#confirmFresh();
    await this.#callApi(() => this.#world.cluster.perform(effect));
  }

  async replaceUnreachablePods() {
    const { cluster } = this.#world;
    const { replacements, avoided, freesLease, lease } = this.#reachability;
    if (avoided !== cluster.avoided) await this.#callApi(() => (cluster.avoided = avoided));
    for (const { pods, why } of replacements) {
      const names = pods.map(({ metadata }) => metadata.name);
      for (const name of names) await this.#callApi(() => cluster.deletePod(name));
      await this.emitEvent({ ...why, message: `${why.message} Replacing ${names.join(', ')}.` });
    }
    if (freesLease && lease) await cluster.jobLease.openFrom(this.#host).replace(lease.version, {});
  }

  /** The Lease is created if there is none, unless the job is being deleted. */
  async publishActivation() {
    const { jobLease } = this.#world.cluster;
    const wanted = this.#resource.status?.rollout?.activation;
    const activation = wanted && formatActivation(wanted);
    const observed = this.#observedLease;
    if (observed ? observed.activation === activation : this.#resource.isDeleting) return;
    await this.#confirmFresh();
    this.#observedLease = await this.#callApi(() => jobLease.write({ ...jobLease.lease, activation }));
  }

  #readCluster() {
    const { cluster } = this.#world;
    this.#clearDeadHolder();
    const { lease } = cluster.jobLease;
    this.#resource = cluster.resource;
    this.#observedLease = lease;
    const holder = !lease && cluster.resource.isDeleting ? cluster.jobLease.lastHolder : lease?.holder;
    const deployed = cluster.revisions.map((revision) => {
      const objects = revision.pods.map(({ object }) => object);
      const pods = objects.filter(isCounted);
      const leader = objects.find(({ metadata }) => metadata.name === holder);
      const asked = jobManagerOf({ name: revision.name, pods, leader })?.pod;
      if (asked) this.#targets.set(revision.name, revision.pods[objects.indexOf(asked)].process);
      return { ...revision, pods, asked };
    });
    return { deployed, avoided: cluster.avoided };
  }

  async #reach({ name, pods, asked }): Promise<ObservedRevision> {
    if (!asked) return { name, pods };
    const status = (await this.#askJobManager(name, (pod) => pod.status())) ?? 'silent';
    const isCutOff = this.#world.network.cutMs(this.#host, this.#targets.get(name)!.host) > 0;
    return { name, pods, jobManager: { pod: asked, status, isHostDown: status === 'silent' && isCutOff } };
  }

  #readLease() {
    return this.#callApi(() => this.#world.cluster.jobLease.lease).catch(() => undefined);
  }

  async #confirmFresh() {
    if (!this.#isFresh) await this.#callApi(() => this.#refuseIfStale());
    this.#isFresh = true;
  }

  #refuseIfStale() {
    if (this.#world.cluster.resource !== this.#resource) throw new UnreachableError('The job has changed.');
  }

  #callApi<T>(serve: () => T) {
    return this.#world.network.request(this.#host, this.#world.cluster.api, serve);
  }

  /** Returns undefined if there is no response. */
  async #askJobManager<T>(revision: string, serve: (pod: JobManagerPod) => Promise<T>) {
    const pod = this.#targets.get(revision);
    if (!pod) return undefined;
    return this.#world.network
      .request(this.#host, pod.host, () => serve(pod))
      .catch((error) => (error instanceof UnreachableError ? undefined : Promise.reject(error)));
  }

  #clearDeadHolder() {
    const { jobLease, pods } = this.#world.cluster;
    const { holder, activation } = jobLease.lease ?? {};
    if (holder && !pods.some(({ name }) => name === holder)) jobLease.write({ activation });
  }
}
