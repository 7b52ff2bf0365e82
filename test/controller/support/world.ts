// The real operator on a simulated clock, where the test plays kubelet and JobManager.
import { Registry } from 'prom-client';
import { onTestFinished, vi } from 'vitest';
import { digestOfPolicy } from '../../../src/config/policy.js';
import { CONFIG_MAPS, PODS, REPLICA_SETS, STREAM_JOBS } from '../../../src/controller/kubernetes/api/api.js';
import { startOperator } from '../../../src/controller/kubernetes/operator.js';
import { issueCertificate } from '../../../src/controller/kubernetes/tls/issuer.js';
import { LEASES } from '../../../src/election/lease-object.js';
import { tlsSupportAnnotation } from '../../../src/election/tls-support.js';
import { systemClock } from '../../../src/support/clock.js';
import { createLogger } from '../../../src/support/logger.js';
import { jobStatus } from './job-status.js';
import { MemoryApi } from './memory-api.js';

export const JOB = { namespace: 'team', name: 'orders' };
export const CODE = { namespace: 'team', name: 'orders-code' };
/** The certificate is issued ahead, since real cryptography does not follow the simulated clock. */
const CERTIFICATE = await issueCertificate(JOB, Date.now());
const SPEC = { job: { entry: 'job.ts', configMap: CODE.name }, storage: { path: 's3://state/orders' } };

export class World {
  readonly api = new MemoryApi();
  /** The JobManager responds with this status, and does not respond while it is undefined. */
  jobManager;
  /** The operator last requested a status from this endpoint. */
  lastAsked;
  #operator;

  /** The argument is what an earlier operator left behind. */
  static async start({ time = Date.now(), objects = [], jobManager }: any = {}) {
    vi.useFakeTimers({ now: time });
    const world = new World();
    world.api.load(objects);
    world.jobManager = jobManager;
    onTestFinished(async () => {
      await world.#operator.stop();
      vi.useRealTimers();
    });
    await world.restartOperator();
    return world;
  }

  async restartOperator(defaultImage = 'streamjob:1') {
    await this.#operator?.stop();
    const jobManagers = {
      status: async (address) => {
        this.lastAsked = address;
        return this.jobManager ?? Promise.reject(new Error('connection refused'));
      },
      activate: async (_, { ticket }) =>
        void (this.jobManager = { ...this.jobManager, state: 'running', ticket }),
      stop: async () => {},
      setPolicy: async (_, policy) =>
        void (this.jobManager = { ...this.jobManager, policy: digestOfPolicy(policy) }),
    };
    const environment = {
      api: this.api,
      issue: async () => CERTIFICATE,
      clock: systemClock,
      random: () => 1,
      logger: createLogger('silent'),
    };
    this.#operator = startOperator({ ...environment, jobManagers, defaultImage, registry: new Registry() });
    await this.#operator.started;
  }

  get status() {
    return this.api.all(STREAM_JOBS)[0].status;
  }

  replicaSet(role) {
    return this.api.all(REPLICA_SETS).find(({ metadata }) => metadata.name.endsWith(role));
  }

  async pass(ms = 5_000) {
    await vi.advanceTimersByTimeAsync(ms);
  }

  async applyCode(data = { 'job.ts': 'first', 'words.ts': 'sibling' }) {
    await this.api.apply(CONFIG_MAPS, { metadata: CODE, data });
    await this.pass();
  }

  async applyJob(spec = {}) {
    await this.api.apply(STREAM_JOBS, { metadata: JOB, spec: { ...SPEC, parallelism: 2, ...spec } });
    await this.pass();
  }

  /** Creates or changes the pod of a role. */
  async setPod(role, container = {}, others = []) {
    const { namespace, name, uid } = this.replicaSet(role).metadata;
    const { labels } = this.replicaSet(role).spec.template.metadata;
    const metadata = { namespace, name: `${name}-x`, labels, ownerReferences: [{ uid }] };
    const healthy = {
      name: 'streamjob',
      image: 'job:1',
      ready: true,
      restartCount: 0,
      state: { running: {} },
    };
    const status = { podIP: '127.0.0.1', containerStatuses: [{ ...healthy, ...container }, ...others] };
    const annotations = { [tlsSupportAnnotation(labels['streamjob.dev/revision'])]: 'true' };
    for (const lease of this.api.all(LEASES))
      await this.api.patch(LEASES, lease.metadata, { metadata: { annotations } });
    await this.api.apply(PODS, { metadata });
    await this.api.apply(PODS, { metadata, status }, 'status');
    await this.pass();
  }

  async report(fields) {
    this.jobManager = { ...(this.jobManager ?? jobStatus(this.status.revision)), ...fields };
    await this.pass();
  }

  async runJob() {
    await this.applyCode();
    await this.applyJob();
    await this.setPod('jobmanager');
    await this.report({ state: 'standby' });
    return this;
  }

  /** A list that grows with each write from now on. */
  recordWrites() {
    const writes = [];
    this.api.beforeRequest = (verb, kind) => {
      if (!['get', 'list', 'watch'].includes(verb)) writes.push(`${verb} ${kind}`);
    };
    return writes;
  }
}
