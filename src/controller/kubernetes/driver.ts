import { randomBytes } from 'node:crypto';
import type { StreamJobStatus } from '../../config/status.js';
import { messageOf } from '../../support/errors.js';
import type { Desired, Effect, Facts, JobEvent, ObservedRevision, Revision } from '../lifecycle/model.js';
import type { Driver } from '../lifecycle/pass.js';
import { CONFIG_MAPS, EVENTS, hasStatus, REPLICA_SETS, SERVICES, STREAM_JOBS } from './api/api.js';
import type { ConfigMap, ConfigMapContent, StoredJob } from './api/objects.js';
import type { Caches } from './caches.js';
import { desiredOf, summarizeCode, type CodeSummary } from './desired.js';
import type { Surroundings } from './informer.js';
import type { JobMemory } from './job-memory.js';
import { configMapManifest, revisionIn } from './manifests/config-map.js';
import { eventManifest } from './manifests/event.js';
import { partName, taskManagerSelector } from './manifests/metadata.js';
import { replicaSetManifest } from './manifests/replica-set.js';
import { serviceManifest } from './manifests/service.js';
import { troubleWith } from './pod-health.js';
import type { RevisionParts } from './revision-parts.js';

const JOB_MANAGER_REPLICAS = 1;
/** A quota, an admission rule or a limit of size, as opposed to a server that is busy or down. */
const REFUSAL_STATUSES = [400, 403, 413, 422];

export interface PassContext extends Surroundings {
  readonly caches: Caches;
  readonly defaultImage: string;
  readonly job: StoredJob;
  readonly parts: readonly RevisionParts[];
  readonly memory: JobMemory;
}

/** The lifecycle's hands and eyes in a cluster, for one pass over one job. */
export class KubernetesDriver implements Driver {
  readonly #context: PassContext;

  constructor(context: PassContext) {
    this.#context = context;
  }

  async observe(): Promise<Facts> {
    const { job, parts, memory } = this.#context;
    const desired = await this.#desired();
    const revisions = parts.map((revision) => this.#observed(revision));
    const { refusal } = memory;
    // A revision whose very first part was refused has nothing else to show for itself.
    if (refusal && !parts.some(({ name }) => name === refusal.revision)) {
      revisions.push({ name: refusal.revision, trouble: refusal.trouble });
    }
    return { generation: job.metadata.generation ?? 0, desired, recorded: job.status, revisions };
  }

  async record(status: StreamJobStatus): Promise<void> {
    const { api, job } = this.#context;
    const { namespace, name, resourceVersion } = job.metadata;
    const manifest = {
      metadata: { namespace, name, resourceVersion },
      status: { ...status, selector: taskManagerSelector(job.metadata) },
    };
    await api.apply(STREAM_JOBS, manifest, 'status');
  }

  async announce(event: JobEvent): Promise<void> {
    const { api, clock, logger, job } = this.#context;
    logger[event.type === 'Warning' ? 'warn' : 'info']({ reason: event.reason }, event.message);
    try {
      await api.create(
        EVENTS,
        eventManifest(job.metadata, event, clock.now(), randomBytes(8).toString('hex')),
      );
    } catch (error) {
      logger.warn(`An event was not recorded: ${messageOf(error)}`);
    }
  }

  async perform(effect: Effect): Promise<void> {
    switch (effect.kind) {
      case 'create':
        return this.#create(effect.revision, effect.taskManagers);
      case 'scale':
        return this.#scale(effect.revision, effect.taskManagers);
      case 'activate':
        return this.#context.memory.jobManager(effect.revision)?.activate();
      case 'remove':
        return this.#remove(effect.revision);
    }
  }

  async #desired(): Promise<Desired> {
    const { job, defaultImage } = this.#context;
    const desired = desiredOf(job, await this.#codeSummary(), defaultImage);
    const made = desired.kind === 'revision' && this.#partsOf(desired.revision.name)?.configMap;
    return made ? { kind: 'revision', revision: revisionIn(made) } : desired;
  }

  async #codeSummary(): Promise<CodeSummary | undefined> {
    const { caches, job, memory } = this.#context;
    const name = job.spec.job.configMap;
    if (name === undefined) return undefined;
    const cached = caches.allConfigMaps.get({ namespace: job.metadata.namespace, name });
    // Also when the cache has none: it may have been applied together with the job, a moment ago.
    if (!cached || cached.metadata.resourceVersion !== memory.code?.version) {
      const configMap = await this.#readCode(name);
      memory.code = configMap && { ...summarizeCode(configMap), version: configMap.metadata.resourceVersion };
    }
    return memory.code;
  }

  #readCode(name: string): Promise<ConfigMap | undefined> {
    const { api, job } = this.#context;
    return api.get<ConfigMap>(CONFIG_MAPS, { namespace: job.metadata.namespace, name });
  }

  #observed({ name, configMap, service, jobManagers, taskManagers, pods }: RevisionParts): ObservedRevision {
    const { memory } = this.#context;
    const whole = configMap && service && taskManagers && jobManagers?.spec.replicas === JOB_MANAGER_REPLICAS;
    const refused = !whole && memory.refusal?.revision === name ? memory.refusal.trouble : undefined;
    const reading = memory.jobManager(name)?.reading;
    return {
      name,
      taskManagers: whole
        ? { count: taskManagers.spec.replicas, slotsEach: revisionIn(configMap).settings.taskManager.slots }
        : undefined,
      trouble:
        refused ??
        troubleWith(
          [jobManagers, taskManagers].filter((set) => set !== undefined),
          pods,
        ),
      job: typeof reading === 'object' ? reading : undefined,
    };
  }

  async #create(revision: Revision, taskManagers: number): Promise<void> {
    const { api, memory } = this.#context;
    const job = this.#context.job.metadata;
    const pods = {
      job,
      revision,
      codeFiles: revision.settings.job.configMap ? (memory.code?.files ?? []) : [],
    };
    const existing = this.#partsOf(revision.name);
    try {
      if (!existing?.configMap) {
        await api.apply(CONFIG_MAPS, configMapManifest(job, revision, await this.#codeOf(revision)));
      }
      if (!existing?.service) await api.apply(SERVICES, serviceManifest(job, revision.name));
      if (existing?.jobManagers?.spec.replicas !== JOB_MANAGER_REPLICAS) {
        await api.apply(
          REPLICA_SETS,
          replicaSetManifest({ ...pods, role: 'jobmanager' }, JOB_MANAGER_REPLICAS),
        );
      }
      if (!existing?.taskManagers) {
        await api.apply(REPLICA_SETS, replicaSetManifest({ ...pods, role: 'taskmanager' }, taskManagers));
      }
      memory.refusal = undefined;
    } catch (error) {
      if (hasStatus(error, ...REFUSAL_STATUSES)) {
        const message = `Kubernetes refuses to create what the job needs: ${error.message}`;
        memory.refusal = { revision: revision.name, trouble: { reason: 'CreateRefused', message } };
      }
      throw error;
    }
  }

  /** The very code that the revision was named after. */
  async #codeOf({ settings }: Revision): Promise<ConfigMapContent> {
    const name = settings.job.configMap;
    if (name === undefined) return {};
    const code = await this.#readCode(name);
    if (code && summarizeCode(code).digest === this.#context.memory.code?.digest) return code;
    throw new Error(`The ConfigMap ${name} changed while it was being copied.`);
  }

  async #scale(revision: string, replicas: number): Promise<void> {
    const { api, job } = this.#context;
    const name = partName(job.metadata, revision, 'taskmanager');
    await api.patch(REPLICA_SETS, { namespace: job.metadata.namespace, name }, { spec: { replicas } });
  }

  async #remove(revision: string): Promise<void> {
    const { api, memory } = this.#context;
    if (memory.refusal?.revision === revision) memory.refusal = undefined;
    const { jobManagers, taskManagers, service, configMap } = this.#partsOf(revision) ?? {};
    // The JobManager first, or it would count the loss of its TaskManagers as a failure.
    if (jobManagers) await api.delete(REPLICA_SETS, jobManagers.metadata);
    if (taskManagers) await api.delete(REPLICA_SETS, taskManagers.metadata);
    if (service) await api.delete(SERVICES, service.metadata);
    if (configMap) await api.delete(CONFIG_MAPS, configMap.metadata);
  }

  #partsOf(revision: string): RevisionParts | undefined {
    return this.#context.parts.find(({ name }) => name === revision);
  }
}
