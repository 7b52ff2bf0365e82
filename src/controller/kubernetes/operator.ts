// The operator drives the lifecycle of every StreamJob in a cluster, as a controller-runtime controller does.
// Informers fill caches, each change enqueues the key of its job, and the `Reconciler` takes one key at a
// time. Caches may be stale, so a reconcile confirms that its job is current before it acts on the
// lifecycle's decision.

import type { Registry } from 'prom-client';
import type { Layer } from '../../config/resolve/layer.js';
import { messageOf } from '../../support/errors.js';
import type { JobManagerClient } from '../engines/client.js';
import { hasStatus } from './api/api.js';
import { createCaches, startCaches } from './caches.js';
import type { OperatorEnvironment } from './informer.js';
import { JobMetrics } from './metrics/job-metrics.js';
import { exportReconcileMetrics } from './metrics/reconcile-metrics.js';
import { WorkQueue } from './queue.js';
import { Reconciler } from './reconciler.js';
import { SavepointController } from './savepoints/controller.js';
import type { Issuer } from './tls/issuer.js';

const CONCURRENT_RECONCILES = 16;

export interface OperatorOptions extends OperatorEnvironment {
  readonly jobManagers: JobManagerClient;
  readonly issue: Issuer;
  /** The default image serves jobs that name none. */
  readonly defaultImage: string;
  /** The job defaults apply to every job unless its spec says otherwise. */
  readonly jobDefaults?: Layer;
  readonly registry: Registry;
}

export interface Operator {
  /** Resolves once the cluster has been read and reconciling has begun. */
  readonly started: Promise<void>;
  /** Waits for the reconciles in progress. Jobs keep running. */
  stop(): Promise<void>;
}

export function startOperator(options: OperatorOptions): Operator {
  const { clock, logger, registry } = options;
  const reconcileMetrics = exportReconcileMetrics(registry, () => queue.depth);
  const jobMetrics = new JobMetrics(registry, clock);
  const queue: WorkQueue = new WorkQueue({
    concurrency: CONCURRENT_RECONCILES,
    clock,
    random: options.random,
    work: (key) => reconcileMetrics.measure(() => reconciler.reconcile(key)),
    onFailure(key, error) {
      // The cache lagged behind the job, and the reconcile stopped before it did anything.
      if (hasStatus(error, 409)) return;
      logger.warn({ job: key }, `A reconcile failed and will be retried: ${messageOf(error)}`);
    },
  });
  const enqueue = (key: string): void => queue.add(key);
  const caches = createCaches(options, enqueue);
  const reconciler = new Reconciler({ ...options, caches, enqueue, jobMetrics });
  const savepoints = new SavepointController({
    ...options,
    caches,
    clientFor: (job) => reconciler.clientFor(job),
  });

  const running = new AbortController();
  return {
    started: startCaches(caches, running.signal).then(() => {
      if (running.signal.aborted) return;
      queue.start();
      savepoints.start(running.signal);
    }),
    async stop() {
      running.abort();
      reconcileMetrics.remove();
      jobMetrics.remove();
      await Promise.all([queue.stop(), savepoints.stop()]);
      reconciler.stop();
    },
  };
}
