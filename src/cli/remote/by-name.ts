// Reaches a StreamJob by its name in the current kube context, and its JobManager through the API server's
// pod proxy.
import { text } from 'node:stream/consumers';
import { KubeConfig } from '@kubernetes/client-node';
import { TOKEN_KEY, tokenSecretName } from '../../config/pods/job-objects.js';
import { JOB_ROUTES, type JobStatus } from '../../rest/job-status.js';
import { GROUP, PLURAL, VERSION, type StreamJob } from '../../config/resource/stream-job.js';
import { parseJobStatus } from '../../controller/engines/client.js';
import { hasStatus } from '../../controller/kubernetes/api/api.js';
import {
  defaultTransport,
  type ApiRequest,
  type Transport,
} from '../../controller/kubernetes/api/transport.js';
import { LABELS } from '../../controller/kubernetes/manifests/metadata.js';
import { InputError, invariant, messageOf } from '../../support/errors.js';
import { tokenInSecret } from '../../support/token.js';
import { callPod, type JobManagerPod } from './pod-proxy.js';
import { REQUEST_DEADLINE_MS, type JobSummary, type ControlRequest, type RemoteJob } from './remote-job.js';

const ENDED_PHASES: readonly unknown[] = ['Suspended', 'Finished', 'Failed'];

export class Namespace {
  readonly name: string;
  readonly #transport: Transport;
  /** `#tokens` is keyed by the job's name. */
  readonly #tokens = new Map<string, string>();

  /** If `name` is undefined, the kube context's namespace is used. */
  constructor(name: string | undefined) {
    const config = new KubeConfig();
    try {
      config.loadFromDefault();
    } catch (error) {
      throw new InputError(`The kube configuration cannot be read: ${messageOf(error)}`);
    }
    this.name = name ?? config.getContextObject(config.getCurrentContext())?.namespace ?? 'default';
    this.#transport = defaultTransport();
  }

  async summaries(name: string | undefined): Promise<JobSummary[]> {
    const jobs = name === undefined ? await this.#jobs() : [await this.job(name)];
    return jobs.map(({ metadata, status }) => ({
      name: metadata.name,
      phase: status?.phase ?? 'Pending',
      restarts: status?.restarts ?? 0,
      lastCheckpoint: status?.lastCheckpoint?.path,
      lastSavepoint: status?.lastSavepoint?.path,
    }));
  }

  async findRunningJob(name: string): Promise<RemoteJob> {
    const resource = await this.job(name);
    const phase = resource.status?.phase;
    if (ENDED_PHASES.includes(phase)) throw new Error(`${this.name}/${name} does not run: it is ${phase}.`);
    await this.#readToken(name);
    return new JobOnCluster(this, resource);
  }

  /** Reads a route from the active JobManager. */
  async read(job: StreamJob, route: string): Promise<string> {
    const { pod } = await this.activeJobManager(job);
    return this.callPod(job, pod, route);
  }

  /**
   * Finds the active JobManager. An upgrade has two revisions, and the one with the higher ticket is active.
   */
  async activeJobManager(job: StreamJob): Promise<{ pod: JobManagerPod; status: JobStatus }> {
    const pods = await this.jobManagerPods(job.metadata.name);
    const results = await Promise.allSettled(
      pods.map(async (pod) => ({
        pod,
        status: parseJobStatus(await this.callPod(job, pod, JOB_ROUTES.status)),
      })),
    );
    const [activeJobManager] = results
      .flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []))
      .toSorted((a, b) => (b.status.ticket ?? -1) - (a.status.ticket ?? -1));
    if (activeJobManager) return activeJobManager;
    throw (
      results.find((result) => result.status === 'rejected')?.reason ?? new Error('No JobManager pod runs.')
    );
  }

  async job(name: string): Promise<StreamJob> {
    const [job] = await this.#jobs(`metadata.name=${name}`);
    if (job) return job;
    throw new InputError(
      `There is no StreamJob ${name} in the namespace ${this.name}. Check the name and --namespace.`,
    );
  }

  async jobManagerPods(job: string): Promise<JobManagerPod[]> {
    const labelSelector = `${LABELS.job}=${job},${LABELS.role}=jobmanager`;
    const query = { labelSelector, fieldSelector: 'status.phase=Running' };
    const pods = await this.#list<JobManagerPod>(`/api/v1/namespaces/${this.name}/pods`, query);
    return pods.filter(({ metadata }) => !metadata.deletionTimestamp);
  }

  /** The token is read only if the job requires it, so that a viewer needs no right to read Secrets. */
  async callPod(job: StreamJob, pod: JobManagerPod, route: string, body?: object): Promise<string> {
    const { name } = job.metadata;
    const call = (): Promise<string> =>
      callPod((request) => this.#send(request), { pod, job, route, body, token: this.#tokens.get(name) });
    const hadToken = this.#tokens.has(name);
    return call()
      .catch(async (error: unknown) => {
        if (hadToken || !hasStatus(error, 401)) throw error;
        await this.#readToken(name);
        return call();
      })
      .catch(explainAuthError);
  }

  async #readToken(job: string): Promise<void> {
    const secret = tokenSecretName(job);
    const response = await this.#call({
      method: 'GET',
      path: `/api/v1/namespaces/${this.name}/secrets/${secret}`,
    }).catch((error: unknown) => (hasStatus(error, 404) ? '{}' : Promise.reject(error)));
    const token = (JSON.parse(response) as { data?: Record<string, string> }).data?.[TOKEN_KEY];
    if (token === undefined)
      throw new Error(
        `The Secret ${this.name}/${secret} holds no token yet. Wait until the job has started.`,
      );
    this.#tokens.set(job, tokenInSecret(token));
  }

  async #jobs(fieldSelector?: string): Promise<StreamJob[]> {
    try {
      return await this.#list(`/apis/${GROUP}/${VERSION}/namespaces/${this.name}/${PLURAL}`, {
        fieldSelector,
      });
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
      throw new InputError(
        'This cluster knows no StreamJobs. Check the kube context, or install the operator.',
      );
    }
  }

  async #list<T>(path: string, query: ApiRequest['query']): Promise<T[]> {
    return (
      (JSON.parse(await this.#call({ method: 'GET', path, query })) as { items: T[] | null }).items ?? []
    );
  }

  #call(request: Omit<ApiRequest, 'deadlineMs'>): Promise<string> {
    return this.#send(request).catch(explainAuthError);
  }

  async #send(request: Omit<ApiRequest, 'deadlineMs'>): Promise<string> {
    return text(await this.#transport({ ...request, deadlineMs: REQUEST_DEADLINE_MS }));
  }
}

function explainAuthError(error: unknown): never {
  throw hasStatus(error, 401, 403) ? new InputError(`The cluster refuses: ${error.message}`) : error;
}

class JobOnCluster implements RemoteJob {
  readonly description: string;
  readonly pollMs = 200;
  readonly #namespace: Namespace;
  readonly #found: StreamJob;
  #pod: JobManagerPod | undefined;

  constructor(namespace: Namespace, found: StreamJob) {
    this.description = `${namespace.name}/${found.metadata.name}`;
    this.#namespace = namespace;
    this.#found = found;
  }

  async status(): Promise<JobStatus> {
    const { pod, status } = await this.#namespace.activeJobManager(this.#found);
    this.#pod = pod;
    return status;
  }

  async send({ route, request }: ControlRequest): Promise<void> {
    invariant(this.#pod, 'a request was sent before any status was read');
    await this.#namespace.callPod(this.#found, this.#pod, JOB_ROUTES[route], request);
  }

  /**
   * Reads the result from the resource, because the operator may delete the pods of an ended job before the
   * next poll.
   */
  async finalResult(): Promise<{ savepoint: string | undefined } | undefined> {
    const { status } = await this.#namespace.job(this.#found.metadata.name);
    if (!ENDED_PHASES.includes(status?.phase)) return undefined;
    const path = status?.lastSavepoint?.path;
    return { savepoint: path === this.#found.status?.lastSavepoint?.path ? undefined : path };
  }
}
