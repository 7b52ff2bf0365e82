import type { StreamJobStatus } from '../../config/resource/status.js';
import type { JobManagerClient } from '../engines/client.js';
import { reconcile } from '../lifecycle/reconcile.js';
import { keyOf, PODS } from './api/api.js';
import type { StoredJob } from './api/objects.js';
import type { OperatorDefaults } from './desired.js';
import { KubernetesDriver } from './driver.js';
import { addFinalizer, hasFinalizer } from './finalizer.js';
import { trackShortages } from './job-resources.js';
import { replacePodsWithoutUser } from './image-user.js';
import { cachedLease, clearDeadHolder } from './job-lease.js';
import { JobMemory } from './job-memory.js';
import type { JobMetrics } from './metrics/job-metrics.js';
import type { ReconcileContext } from './reconcile-context.js';
import { needsReplacing } from './pod-health.js';
import { jobManagerOf, partsByRevision } from './revision-parts.js';
import { JobAccess, type AccessOptions } from './tls/job-access.js';
import { checkReachability, replaceUnreachablePods } from './unreachable/replace-pods.js';

const CALL_RETRY_MS = 500;

export interface ReconcilerOptions extends AccessOptions, OperatorDefaults {
  readonly jobMetrics: JobMetrics;
  /** Requests another reconcile of the job with this key. */
  readonly enqueue: (key: string) => void;
}

/** The reconciler is told which job to reconcile, and never what happened to it. */
export class Reconciler {
  readonly #options: ReconcilerOptions;
  readonly #memories = new Map<string, JobMemory>();

  constructor(options: ReconcilerOptions) {
    this.#options = options;
  }

  async reconcile(key: string): Promise<void> {
    const { api, caches, clock } = this.#options;
    const [namespace = '', name = ''] = key.split('/');
    const job = caches.jobs.get({ namespace, name });
    // Kubernetes itself removes the parts of a deleted job, by their owner references.
    if (!job || (job.metadata.deletionTimestamp && !hasFinalizer(job))) return this.#forget(key);
    // Adding the finalizer triggers the next reconcile.
    if (!hasFinalizer(job)) return addFinalizer(api, job);

    const logger = this.#options.logger.child({ job: key });
    const memory = this.#memoryOf(job);
    // A job whose reconciles all fail must not be missing from the metrics.
    if (!this.#options.jobMetrics.has(key)) this.#updateMetrics(job, job.status ?? {}, memory);
    memory.leader = cachedLease(caches, job.metadata)?.spec?.holderIdentity ?? memory.leader;
    const parts = partsByRevision(caches, job.metadata, memory.leader);
    const jobManagers = parts.map(jobManagerOf).filter((jobManager) => jobManager !== undefined);
    memory.watch(jobManagers.map(({ target }) => target));
    const context: ReconcileContext = { ...this.#options, logger, job, parts, memory };
    await clearDeadHolder(context);
    // Deleting the pods triggers the next reconcile, and the status need not show what is already repaired.
    if (await replacePodsWithoutUser(context)) return;
    // An operator that has just started must not report a healthy job as restarting. The first response
    // triggers a reconcile.
    const awaitsFirstPoll = jobManagers.some(
      ({ target, ready }) => ready && memory.jobManager(target.revision)?.result === 'unknown',
    );
    if (awaitsFirstPoll) return;

    const liftBudgetAt = trackShortages(context);
    memory.durations.beginReconcile(clock.now());
    const reachability = await checkReachability(context);
    const driver = new KubernetesDriver(context, reachability.problems);
    const { status, requeueAtMs, urgent } = await reconcile(driver, clock);
    this.#updateMetrics(job, status, memory);
    memory.pollUrgently(urgent ? status.rollout?.activation?.revision : undefined);
    const retryAt = driver.hasFailedCall ? clock.now() + CALL_RETRY_MS : undefined;
    const requeue = (): void => {
      const times = [
        retryAt,
        requeueAtMs,
        liftBudgetAt,
        reachability.requeueAtMs,
        memory.durations.requeueAtMs,
        memory.access.certificates.rereadAt,
      ];
      const deadlines = times.filter((time) => time !== undefined);
      memory.requeueAt(deadlines.length > 0 ? Math.min(...deadlines) : undefined);
    };
    requeue();
    for (const { metadata } of parts.flatMap(({ pods }) => pods).filter(needsReplacing)) {
      logger.info({ pod: metadata.name }, 'Replacing a dead pod');
      await api.delete(PODS, metadata);
    }
    for (const event of await replaceUnreachablePods(context, reachability)) await driver.emitEvent(event);
    await driver.syncResources();
    // The sync may have read a certificate, and so moved the time when it is read next.
    requeue();
  }

  /** Returns a client for calls to the job's JobManagers outside a reconcile. */
  clientFor(job: StoredJob): JobManagerClient {
    return this.#memoryOf(job).access.client;
  }

  stop(): void {
    for (const key of this.#memories.keys()) this.#forget(key);
  }

  #updateMetrics(
    { metadata: { namespace, name } }: StoredJob,
    status: StreamJobStatus,
    memory: JobMemory,
  ): void {
    const activation = status.rollout?.activation;
    const polled = activation && memory.jobManager(activation.revision)?.result;
    this.#options.jobMetrics.update(
      { namespace, name },
      status,
      typeof polled === 'object' ? polled : undefined,
    );
  }

  #memoryOf({ metadata }: StoredJob): JobMemory {
    const key = keyOf(metadata);
    const known = this.#memories.get(key);
    if (known?.uid === metadata.uid) return known;
    this.#forget(key);
    const { clock, enqueue } = this.#options;
    const logger = this.#options.logger.child({ job: key });
    const access = new JobAccess(metadata, { ...this.#options, logger });
    const memory = new JobMemory(metadata.uid, access, { clock, logger, onChange: () => enqueue(key) });
    this.#memories.set(key, memory);
    return memory;
  }

  #forget(key: string): void {
    this.#memories.get(key)?.watch([]);
    this.#memories.get(key)?.requeueAt(undefined);
    this.#memories.delete(key);
    this.#options.jobMetrics.forget(key);
  }
}
