// The controller's part in a job's election is to say which revision may lead, and to free the Lease of a
// dead holder.
import { leaseName } from '../../config/pods/job-objects.js';
import { formatActivation, type LeaseActivation } from '../../election/activation.js';
import { claimPatch, LEASES } from '../../election/lease-object.js';
import { LEASE_ANNOTATIONS } from '../../election/lease.js';
import { hasStatus } from './api/api.js';
import type { Pod, StoredLease } from './api/objects.js';
import type { Caches } from './caches.js';
import { leaseManifest } from './manifests/access.js';
import type { JobIdentity } from './manifests/metadata.js';
import { belongsTo, checkBelongsTo } from './ownership.js';
import type { ReconcileContext } from './reconcile-context.js';
import { containerOf } from './pod-state.js';

export function cachedLease(caches: Caches, job: JobIdentity): StoredLease | undefined {
  const lease = caches.leases.get({ namespace: job.namespace, name: leaseName(job.name) });
  return lease && belongsTo(lease, job) ? lease : undefined;
}

export function isPublished(
  { caches, job }: ReconcileContext,
  activation: LeaseActivation | undefined,
): boolean {
  const lease = cachedLease(caches, job.metadata);
  return (
    lease !== undefined && lease.metadata.annotations?.[LEASE_ANNOTATIONS.activation] === textOf(activation)
  );
}

/** Writes the activation on the Lease, and creates the Lease if there is none. */
export async function publishActivation(
  context: ReconcileContext,
  activation: LeaseActivation | undefined,
): Promise<void> {
  const { api, job } = context;
  const text = textOf(activation);
  const manifest = leaseManifest(job.metadata, text);
  // The Lease is read from the server, since the cache may lack our last write, and never shows somebody
  // else's Lease.
  const lease = await api.get<StoredLease>(LEASES, manifest.metadata);
  if (!lease) return api.create(LEASES, manifest);
  checkBelongsTo(lease, LEASES, job.metadata);

  const { labels } = manifest.metadata;
  const isLabelled = Object.entries(labels ?? {}).every(
    ([key, value]) => lease.metadata.labels?.[key] === value,
  );
  if (isLabelled && lease.metadata.annotations?.[LEASE_ANNOTATIONS.activation] === text) return;
  // The patch names no version, so that it cannot conflict with a renewal.
  const annotations = { [LEASE_ANNOTATIONS.activation]: text ?? null };
  await api.patch(LEASES, manifest.metadata, { metadata: { labels, annotations } });
}

/**
 * Spares a standby the wait for the expiry. A wrong guess costs only a change of leader, since the log
 * fences.
 */
export async function clearDeadHolder(context: ReconcileContext): Promise<void> {
  const { caches, job } = context;
  const lease = cachedLease(caches, job.metadata);
  const holder = lease?.spec?.holderIdentity;
  if (!lease || !holder) return;
  const pod = caches.pods.get({ namespace: job.metadata.namespace, name: holder });
  if (!pod || hasEnded(pod)) await freeLease(context, lease.metadata.resourceVersion, holder);
}

export async function freeLease(
  { api, job, logger }: ReconcileContext,
  version: string,
  holder: string | undefined,
): Promise<void> {
  const { namespace, name } = job.metadata;
  try {
    await api.patch(LEASES, { namespace, name: leaseName(name) }, claimPatch(version, {}));
    logger.info({ pod: holder }, 'Freed the Lease of a dead JobManager');
  } catch (error) {
    // The Lease has been written since, by a new holder or by this one, which is then alive after all.
    if (!hasStatus(error, 404, 409)) throw error;
  }
}

function hasEnded(pod: Pod): boolean {
  const { state, lastState } = containerOf(pod) ?? {};
  const awaitsRestart = state?.waiting !== undefined && lastState?.terminated !== undefined;
  return state?.terminated !== undefined || awaitsRestart || pod.status?.phase === 'Failed';
}

function textOf(activation: LeaseActivation | undefined): string | undefined {
  return activation && formatActivation(activation);
}
