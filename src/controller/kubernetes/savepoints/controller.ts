// Reconciles StreamJobSavepoints from a queue of their own, so that none can delay the reconcile of a job.
import { isDeepStrictEqual } from 'node:util';
import type { JobStatus } from '../../../rest/job-status.js';
import { GROUP, VERSION } from '../../../config/resource/stream-job.js';
import {
  SAVEPOINT_KIND,
  SAVEPOINT_PLURAL,
  type SavepointSpec,
  type SavepointStatus,
} from '../../../config/resource/savepoint.js';
import type { Phase } from '../../../config/resource/status.js';
import type { Address } from '../../../network/address.js';
import { messageOf } from '../../../support/errors.js';
import type { JobManagerClient } from '../../engines/client.js';
import { hasStatus, keyOf, type ResourceType, type Stored } from '../api/api.js';
import type { StoredJob } from '../api/objects.js';
import type { Caches } from '../caches.js';
import { Informer, type OperatorEnvironment } from '../informer.js';
import { readToken } from '../job-token.js';
import { WorkQueue } from '../queue.js';
import { jobManagerOf, partsByRevision } from '../revision-parts.js';
import { decideSavepoint, isFinished } from './decide.js';

export const SAVEPOINTS: ResourceType = {
  apiVersion: `${GROUP}/${VERSION}`,
  kind: SAVEPOINT_KIND,
  plural: SAVEPOINT_PLURAL,
};

/** A reconcile may wait two seconds for a frozen JobManager, and costs nothing meanwhile. */
const CONCURRENT_RECONCILES = 64;
const POLL_MS = 500;

interface StoredSavepoint extends Stored {
  readonly spec: SavepointSpec;
  readonly status?: SavepointStatus;
}

interface PolledJobManager {
  readonly address: Address;
  readonly status: JobStatus;
}

export interface SavepointOptions extends OperatorEnvironment {
  readonly caches: Caches;
  readonly clientFor: (job: StoredJob) => JobManagerClient;
}

export class SavepointController {
  readonly #options: SavepointOptions;
  readonly #savepoints: Informer<StoredSavepoint>;
  readonly #queue: WorkQueue;
  /** Each function cancels the next poll of an unfinished savepoint, by its key. */
  readonly #polls = new Map<string, () => void>();

  constructor(options: SavepointOptions) {
    const { clock, logger } = options;
    this.#options = options;
    this.#queue = new WorkQueue({
      concurrency: CONCURRENT_RECONCILES,
      clock,
      random: options.random,
      work: (key) => this.#reconcile(key),
      onFailure(key, error) {
        if (hasStatus(error, 404, 409)) return;
        logger.warn({ savepoint: key }, `A reconcile failed and will be retried: ${messageOf(error)}`);
      },
    });
    this.#savepoints = new Informer<StoredSavepoint>(
      {
        collection: { type: SAVEPOINTS },
        // Finished savepoints pile up, and only their phase is needed.
        trim: ({ metadata: { namespace, name, uid, resourceVersion }, spec, status }) => ({
          metadata: { namespace, name, uid, resourceVersion },
          spec,
          status: isFinished(status) ? { phase: status?.phase } : status,
        }),
        onChange: ({ metadata }) => this.#queue.add(keyOf(metadata)),
      },
      options,
    );
  }

  /**
   * Call this once the caches are filled. Nothing waits for its informer, so jobs are served even without
   * this CRD.
   */
  start(signal: AbortSignal): void {
    this.#queue.start();
    void this.#savepoints.start(signal);
  }

  async stop(): Promise<void> {
    await this.#queue.stop();
    for (const cancel of this.#polls.values()) cancel();
  }

  async #reconcile(key: string): Promise<void> {
    const { api, caches, clock, clientFor } = this.#options;
    this.#polls.get(key)?.();
    this.#polls.delete(key);
    const [namespace = '', name = ''] = key.split('/');
    const savepoint = this.#savepoints.get({ namespace, name });
    if (!savepoint || isFinished(savepoint.status)) return;

    const { jobName } = savepoint.spec;
    const { uid: triggerId, resourceVersion } = savepoint.metadata;
    const job = caches.jobs.get({ namespace, name: jobName });
    const polled = job ? await this.#pollJobManagers(job) : [];
    const { status, requestFrom } = decideSavepoint({
      jobName,
      triggerId,
      recorded: savepoint.status,
      job: job && { phase: currentPhase(job) },
      statuses: polled.map((jobManager) => jobManager.status),
      nowMs: clock.now(),
    });

    if (!isDeepStrictEqual(status, savepoint.status)) {
      await api.apply(SAVEPOINTS, { metadata: { namespace, name, resourceVersion }, status }, 'status');
    }
    const target = polled.find((jobManager) => jobManager.status.revision === requestFrom);
    if (job && target) {
      const token = await readToken(api, job.metadata);
      if (token === undefined) throw new Error("The Secret with the job's token is missing.");
      await clientFor(job).savepoint(target.address, { triggerId }, token);
    }
    if (!isFinished(status))
      this.#polls.set(
        key,
        clock.after(POLL_MS, () => this.#queue.add(key)),
      );
  }

  async #pollJobManagers(job: StoredJob): Promise<PolledJobManager[]> {
    const { caches, clientFor } = this.#options;
    const targets = partsByRevision(caches, job.metadata).flatMap(
      (parts) => jobManagerOf(parts)?.target ?? [],
    );
    const polled = await Promise.all(
      targets.map(async ({ address, revision }) => {
        // A JobManager that does not respond shows in the savepoint's status, as a wait for the job.
        const status = await clientFor(job)
          .status(address)
          .catch(() => undefined);
        // A dead pod's address may already belong to another job.
        return status?.revision === revision ? [{ address, status }] : [];
      }),
    );
    return polled.flat();
  }
}

/** A job that was resumed a moment ago still has the status of a suspended one. */
function currentPhase({ metadata, status }: StoredJob): Phase | undefined {
  return status?.observedGeneration === metadata.generation ? status?.phase : undefined;
}
