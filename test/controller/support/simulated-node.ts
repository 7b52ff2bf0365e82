// Plays the ReplicaSet controller, the garbage collector and the kubelet. Its pods are real JobManagers
// and model TaskManagers, and a job's parameters say how its code behaves.
import {
  CONFIG_MAPS,
  PODS,
  REPLICA_SETS,
  SECRETS,
  STREAM_JOBS,
} from '../../../src/controller/kubernetes/api/api.js';
import { TokenRefusedError } from '../../../src/controller/engines/http.js';
import { withCodeSettings } from '../../../src/config/resolve/code-settings.js';
import { claimPatch, leaseOf, LEASES } from '../../../src/election/lease-object.js';
import { tlsSupportAnnotation } from '../../../src/election/tls-support.js';
import { JobElection } from '../../../src/runtime/leader/election.js';
import { systemClock } from '../../../src/support/clock.js';
import { InputError } from '../../../src/support/errors.js';
import { createLogger } from '../../../src/support/logger.js';
import { World } from '../../jobmanager/world.js';

export const MISSING_IMAGE = 'job:missing';
/** This image's runtime does not support TLS. */
export const OLD_IMAGE = 'job:old';
export const BUG = { kind: 'runtime', message: 'count failed at job.ts:7: no such field' } as const;

const SILENT = createLogger('silent');

const label = ({ metadata }, name) => metadata.labels[`streamjob.dev/${name}`];
const ownerOf = ({ metadata }) => metadata.ownerReferences?.[0].uid;

function configuredBy(byCode, launch) {
  const { settings } = withCodeSettings(launch, byCode);
  return { byCode, settings: { ...settings, storage: { ...settings.storage, path: 'state' } } };
}

export class SimulatedNode {
  /** How long a pod takes to start. */
  startMs = 300;
  /** This limit stands in for a quota. */
  podsMax = Infinity;
  /** Every pod that was ever created is kept here. */
  readonly history = [];
  readonly reached = [];
  readonly #api;
  readonly #seconds;
  readonly #storages = new Map<string, World>();
  /** The key is the pod's name, which is also its address. */
  readonly #processes = new Map();

  constructor(api, seconds) {
    this.#api = api;
    this.#seconds = seconds;
  }

  /** The store and the output that go with a storage path. */
  storage(path) {
    if (!this.#storages.has(path)) this.#storages.set(path, new World(this.#seconds));
    return this.#storages.get(path);
  }

  jobManagerAt(host) {
    const jobManager = this.#processes.get(host)?.started?.jobManager;
    if (!jobManager) throw new Error('connection refused');
    return jobManager;
  }

  /** Returns the host, unless the caller and the pod disagree on TLS. Every endpoint is kept in `reached`. */
  reach(endpoint) {
    this.reached.push(endpoint);
    const launch = this.#processes.get(endpoint.host)?.launch;
    const hasTls = launch?.certificateFiles !== undefined && launch.settings.image !== OLD_IMAGE;
    if (launch && endpoint.trust && !hasTls) throw Object.assign(new Error('no TLS'), { code: 'EPROTO' });
    return endpoint.host;
  }

  /** A call that changes something. */
  command(host, verb, body, token) {
    const jobManager = this.jobManagerAt(host);
    const process = this.#processes.get(host);
    if (token !== process.token) throw new TokenRefusedError('401');
    return verb === 'activate' ? process.election.pollNow() : jobManager[verb](body);
  }

  get workers() {
    return [...this.#processes.values()].flatMap(({ worker }) => worker ?? []);
  }

  /** Kills the pod's process, without a clean shutdown. */
  async kill(pod) {
    this.#processes.get(pod.metadata.name)?.started?.crash();
    this.#processes.get(pod.metadata.name)?.election?.stop();
    await this.#api.delete(PODS, pod.metadata);
  }

  async tick() {
    await this.#collectGarbage();
    for (const set of this.#api.all(REPLICA_SETS)) await this.#scale(set);
    const pods = this.#api.all(PODS);
    for (const [name, { started, worker, election }] of this.#processes) {
      if (pods.some(({ metadata }) => metadata.name === name)) continue;
      this.#processes.delete(name);
      election?.stop();
      void started?.jobManager.close();
      worker?.kill();
    }
    for (const pod of pods) await this.#run(pod, pods);
  }

  async #collectGarbage() {
    const owners = [STREAM_JOBS, REPLICA_SETS].flatMap((type) => this.#api.all(type));
    for (const part of this.#api.everything().filter(ownerOf)) {
      if (!owners.some(({ metadata }) => metadata.uid === ownerOf(part)))
        await this.#api.delete({ kind: part.kind }, part.metadata);
    }
  }

  async #scale({ metadata: { namespace, name, uid, labels }, spec }) {
    const own = this.#api.all(PODS).filter((pod) => ownerOf(pod) === uid);
    if (own.length > spec.replicas) await this.#api.delete(PODS, own.at(-1).metadata);
    if (own.length >= spec.replicas || this.#api.all(PODS).length >= this.podsMax) return;
    const metadata = {
      namespace,
      name: `${name}-${this.history.length}`,
      labels,
      ownerReferences: [{ uid }],
    };
    this.history.push(metadata.name);
    this.#processes.set(metadata.name, { dueAt: Date.now() + this.startMs });
    await this.#api.apply(PODS, { metadata });
  }

  async #run(pod, pods) {
    const process = this.#processes.get(pod.metadata.name);
    if (!process.launch && Date.now() >= process.dueAt) await this.#start(pod, process);
    if (!process.launch || label(pod, 'role') === 'jobmanager') return;

    const jobManagers = pods.filter(
      (it) => label(it, 'role') === 'jobmanager' && label(it, 'revision') === label(pod, 'revision'),
    );
    const holders = this.#api.all(LEASES).map(({ spec }) => spec.holderIdentity);
    const leader = jobManagers.find(({ metadata }) => holders.includes(metadata.name)) ?? jobManagers[0];
    const started = this.#processes.get(leader?.metadata.name)?.started;
    if (started && started !== process.connectedTo) {
      process.connectedTo = started;
      if (process.worker) process.worker.connect(started.jobManager, started.isAlive);
      else process.worker = started.addTaskManager();
    }
    if (process.worker && process.launch.settings.job.params.fails === 'running') {
      process.worker.onTrigger = 'ignore';
      if (process.worker.tasks.some(({ state }) => state === 'running')) process.worker.failTasks(BUG);
    }
  }

  async #lackSecret({ metadata, status }) {
    const state = { waiting: { reason: 'CreateContainerConfigError', message: 'secret not found' } };
    const containerStatuses = [{ name: 'streamjob', ready: false, restartCount: 0, state }];
    if (!status) await this.#api.apply(PODS, { metadata, status: { containerStatuses } }, 'status');
  }

  async #start(pod, process) {
    const configMap = this.#api
      .all(CONFIG_MAPS)
      .find((it) => ownerOf(it) && label(it, 'revision') === label(pod, 'revision'));
    const secret = this.#api.all(SECRETS).find((it) => it.metadata.name === `${label(pod, 'job')}-token`);
    if (!configMap) return;
    if (!secret) return this.#lackSecret(pod);
    process.token = Buffer.from(secret.data.token, 'base64').toString();
    const launch = JSON.parse(configMap.data['launch.json']);
    const { image, storage, job } = launch.settings;
    const pulled = image !== MISSING_IMAGE;
    if (pulled && image !== OLD_IMAGE && launch.settings.tls && label(pod, 'role') === 'jobmanager') {
      const lease = { namespace: launch.election.namespace, name: launch.election.lease };
      const annotations = { [tlsSupportAnnotation(launch.revision)]: 'true' };
      const announce = this.#api.patch(LEASES, lease, { metadata: { annotations } });
      if (
        await announce.then(
          () => false,
          () => true,
        )
      )
        return;
    }
    const state = pulled ? { running: {} } : { waiting: { reason: 'ErrImagePull', message: 'not found' } };
    const containerStatuses = [{ name: 'streamjob', image, ready: pulled, restartCount: 0, state }];
    const { metadata } = pod;
    await this.#api.apply(PODS, { metadata, status: { podIP: metadata.name, containerStatuses } }, 'status');
    process.dueAt = Infinity;
    if (!pulled) return;
    process.launch = launch;
    if (label(pod, 'role') !== 'jobmanager') return;
    process.started = this.storage((storage.s3.endpoint ?? '') + storage.path).startJobManager({
      spec: { ...launch.settings, storage: { path: 'state' } },
      owner: launch.owner.id,
      revision: launch.revision,
      startEmpty: launch.startEmpty,
      sourceUid: job.params.uid,
      configured: job.params.configure && configuredBy(JSON.parse(job.params.configure), launch),
      loadError: job.params.fails === 'loading' ? new InputError('job.ts:3: Unexpected "}"') : undefined,
    });
    process.election = new JobElection({
      jobManager: process.started.jobManager,
      revision: launch.revision,
      identity: metadata.name,
      address: metadata.name,
      store: this.#leaseStore({ namespace: launch.election.namespace, name: launch.election.lease }),
      clock: systemClock,
      logger: SILENT,
    });
  }

  #leaseStore(name) {
    return {
      read: () => this.#api.get(LEASES, name).then((lease) => lease && leaseOf(lease)),
      replace: (version, claim) =>
        this.#api.patch(LEASES, name, claimPatch(version, claim)).then(
          () => true,
          () => false,
        ),
    };
  }
}
