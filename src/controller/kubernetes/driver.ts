import { randomBytes } from 'node:crypto';
import type { Settings } from '../../config/settings.js';
import type { StreamJobStatus } from '../../config/resource/status.js';
import { messageOf } from '../../support/errors.js';
import { TokenRefusedError } from '../engines/http.js';
import type {
  Desired,
  Effect,
  Explanation,
  Observation,
  JobEvent,
  JobManagerCall,
  ObservedRevision,
} from '../lifecycle/model.js';
import type { Driver } from '../lifecycle/reconcile.js';
import { ApiError, CONFIG_MAPS, EVENTS, STREAM_JOBS } from './api/api.js';
import type { ConfigMap } from './api/objects.js';
import { desiredOf, summarizeCode, type CodeSummary } from './desired.js';
import { removeFinalizer } from './finalizer.js';
import { jobResourceWrites } from './job-resources.js';
import { publishActivation, cachedLease, isPublished } from './job-lease.js';
import { ensureToken, readToken, tokenRefusal } from './job-token.js';
import { revisionIn } from './manifests/config-map.js';
import { eventManifest } from './manifests/event.js';
import { taskManagerSelector } from './manifests/metadata.js';
import type { ReconcileContext } from './reconcile-context.js';
import { delayOf } from './pod-delays.js';
import { recentEviction, problemWith } from './pod-health.js';
import { hasItsServices, type RevisionParts } from './revision-parts.js';
import { createRevision, recordingRefusal, removeRevision, scaleRevision } from './revision-writes.js';
import { explainOldImage } from './tls/tls-status.js';

/** Connects the lifecycle to a cluster, for one reconcile of one job. */
export class KubernetesDriver implements Driver {
  /** A call to a JobManager has failed, so the job must be requeued. */
  hasFailedCall = false;
  readonly #context: ReconcileContext;
  readonly #linkProblems: ReadonlyMap<string, Explanation>;
  /** This is true once the API server has confirmed that the cached job is the latest. */
  #isFresh = false;
  #status: StreamJobStatus | undefined;
  /** The desired settings are undefined while the spec is unusable. */
  #desiredSettings: Settings | undefined;
  #hasPublished = false;
  #hasEnsuredResources = false;

  /** `linkProblems` says, by revision, what cannot be reached. */
  constructor(context: ReconcileContext, linkProblems: ReadonlyMap<string, Explanation>) {
    this.#context = context;
    this.#linkProblems = linkProblems;
    this.#status = context.job.status;
  }

  async observe(): Promise<Observation> {
    const { job, parts, memory } = this.#context;
    const desired = await this.#withGivenCertificate(
      desiredOf(job, await this.#codeSummary(), this.#context),
    );
    if (desired.kind === 'valid') this.#desiredSettings = desired.template.settings;
    const revisions = await Promise.all(parts.map((revision) => this.#observed(revision)));
    const { refusal } = memory;
    // A revision whose very first part was refused has no object through which it could be observed.
    if (refusal && !parts.some(({ name }) => name === refusal.revision)) {
      revisions.push({ name: refusal.revision, processProblem: refusal.problem });
    }
    const { generation = 0, deletionTimestamp } = job.metadata;
    return {
      generation,
      desired,
      deleting: deletionTimestamp !== undefined,
      recorded: job.status,
      revisions,
    };
  }

  async updateStatus(status: StreamJobStatus): Promise<void> {
    const { api, job } = this.#context;
    const { namespace, name, resourceVersion } = job.metadata;
    const manifest = {
      metadata: { namespace, name, resourceVersion },
      status: { ...status, selector: taskManagerSelector(job.metadata) },
    };
    await api.apply(STREAM_JOBS, manifest, 'status');
    this.#status = status;
    this.#isFresh = true;
  }

  async emitEvent(event: JobEvent): Promise<void> {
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
    // A JobManager takes its activation from the Lease. The call only makes it read the Lease at once.
    if (effect.kind === 'activate') await this.#publishActivation();
    // A late call is made harmless by its ticket, so only writes to the cluster need a fresh observation.
    if (effect.kind === 'activate' || effect.kind === 'stop' || effect.kind === 'setPolicy')
      return this.#call(effect);
    await this.#confirmFresh();
    switch (effect.kind) {
      case 'create':
        await this.#prepareForPods(effect.revision.name, effect.revision.settings);
        return createRevision(this.#context, effect.revision, effect.size);
      case 'scale':
        if (effect.size.jobManagers > 0) await this.#prepareForPods(effect.revision);
        return scaleRevision(this.#context, effect.revision, effect.size);
      case 'remove':
        return removeRevision(this.#context, effect.revision);
      case 'release':
        return removeFinalizer(this.#context.api, this.#context.job);
    }
  }

  /**
   * Repairs the resources that the job has besides its revisions. This comes last, so that an error blocks no
   * transition.
   */
  async syncResources(): Promise<void> {
    const { api, caches, job, memory, parts } = this.#context;
    if (parts.length === 0) return;
    // What Kubernetes is already deleting is not created again.
    if (job.metadata.deletionTimestamp) {
      if (this.#status?.rollout?.activation && cachedLease(caches, job.metadata))
        await this.#publishActivation();
      return;
    }
    if (parts.some(({ pods }) => problemWith([], pods)?.reason === 'SecretMissing'))
      await ensureToken(this.#context);
    // The token is read early, since a foreground deletion removes the Secret just when the stop needs it.
    memory.token ??= await readToken(api, job.metadata);
    await this.#ensureResources();
    await memory.access.sync(parts);
  }

  #prepareForPods(revision: string, creating?: Settings): Promise<void> {
    const { memory, parts } = this.#context;
    const configMap = parts.find(({ name }) => name === revision)?.configMap;
    return recordingRefusal(this.#context, revision, async () => {
      await ensureToken(this.#context);
      await memory.access.ensureCertificate(creating ?? (configMap && revisionIn(configMap).settings));
      await this.#ensureResources(creating);
    });
  }

  async #ensureResources(creating?: Settings): Promise<void> {
    if (this.#hasEnsuredResources && !creating) return;
    // The Lease comes first, so that no permission is granted on a Lease that turns out to be somebody
    // else's.
    await this.#publishActivation();
    const settings = this.#desiredSettings ?? (this.#status?.settings as Partial<Settings> | undefined);
    const writes = jobResourceWrites(this.#context, {
      networkPolicy: settings?.networkPolicy ?? true,
      creating,
    });
    if (writes.length > 0) await this.#confirmFresh();
    for (const write of writes) await write();
    this.#hasEnsuredResources = true;
  }

  async #publishActivation(): Promise<void> {
    const activation = this.#status?.rollout?.activation;
    if (this.#hasPublished || isPublished(this.#context, activation)) return;
    await this.#confirmFresh();
    await publishActivation(this.#context, activation);
    this.#hasPublished = true;
  }

  /** A reconcile that writes no status may have observed an old one, and would undo what came after it. */
  async #confirmFresh(): Promise<void> {
    if (this.#isFresh) return;
    const { api, job } = this.#context;
    const latest = await api.get(STREAM_JOBS, job.metadata);
    if (latest?.metadata.resourceVersion !== job.metadata.resourceVersion) {
      throw new ApiError(409, 'The job has changed since it was cached.');
    }
    this.#isFresh = true;
  }

  /**
   * An error is only logged, since a JobManager that does not respond must not block the effects that deal
   * with it.
   */
  async #call(call: JobManagerCall): Promise<void> {
    const { memory, logger } = this.#context;
    try {
      await memory.jobManager(call.revision)?.send(call, await this.#token());
    } catch (error) {
      this.hasFailedCall = true;
      // The Secret may have been changed since it was read.
      if (error instanceof TokenRefusedError) memory.token = undefined;
      logger.warn({ call: call.kind }, `A call to the JobManager will be retried: ${messageOf(error)}`);
    }
  }

  async #token(): Promise<string> {
    const { api, job, memory } = this.#context;
    memory.token ??= job.metadata.deletionTimestamp
      ? await readToken(api, job.metadata)
      : await ensureToken(this.#context);
    if (memory.token === undefined) throw new Error("The Secret with the job's token is gone.");
    return memory.token;
  }

  /** A spec that names an unusable Secret waits for it, as for a missing ConfigMap. */
  async #withGivenCertificate(desired: Desired): Promise<Desired> {
    const settings = desired.kind === 'valid' ? desired.template.settings : undefined;
    const secretName = settings?.tls?.secretName;
    const problem = secretName && (await this.#context.memory.access.certificates.problemWith(secretName));
    if (!problem) return desired;
    return {
      kind: 'waiting',
      problem: { reason: 'TlsSecretInvalid', message: `spec.tls.secretName: ${problem}` },
      settings,
    };
  }

  async #codeSummary(): Promise<CodeSummary | undefined> {
    const { api, caches, job, memory } = this.#context;
    const name = job.spec.job.configMap;
    if (name === undefined) return undefined;
    const cached = caches.allConfigMaps.get({ namespace: job.metadata.namespace, name });
    // The server is also queried if the cache lacks the ConfigMap, which may have been applied together with
    // the job.
    if (!cached || cached.metadata.resourceVersion !== memory.code?.version) {
      const configMap = await api.get<ConfigMap>(CONFIG_MAPS, { namespace: job.metadata.namespace, name });
      memory.code = configMap && { ...summarizeCode(configMap), version: configMap.metadata.resourceVersion };
    }
    return memory.code;
  }

  async #observed(revision: RevisionParts): Promise<ObservedRevision> {
    const { clock, job, memory } = this.#context;
    const { name, configMap, jobManagers, taskManagers, pods, endedPods } = revision;
    const delay = await delayOf(this.#context, pods);
    const sets = hasItsServices(revision)
      ? jobManagers && taskManagers && { jobManagers, taskManagers }
      : undefined;
    const size = sets && {
      jobManagers: sets.jobManagers.spec.replicas,
      taskManagers: sets.taskManagers.spec.replicas,
    };
    const refused =
      !(size && configMap) && memory.refusal?.revision === name ? memory.refusal.problem : undefined;
    const replicaSets = [jobManagers, taskManagers].filter((set) => set !== undefined);
    const watch = memory.jobManager(name);
    const polled = watch?.result;
    const wrongToken = watch?.refusesToken ? tokenRefusal(job.metadata) : undefined;
    const definition = configMap && revisionIn(configMap);
    const podProblem = explainOldImage(problemWith(replicaSets, pods), definition?.settings);
    return {
      name,
      definition,
      tls: memory.access.tlsStatus(name),
      size,
      processProblem: refused ?? podProblem ?? delay ?? wrongToken ?? memory.access.problemWith(name),
      linkProblem: this.#linkProblems.get(name),
      eviction: recentEviction(endedPods, clock.now()),
      job: typeof polled === 'object' ? polled : undefined,
    };
  }
}
