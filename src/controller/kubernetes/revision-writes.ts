// Creates, scales and removes the parts of a revision. Each function writes only what the caches show to be
// lacking.
import { LEASES } from '../../election/lease-object.js';
import { tlsSupportAnnotation } from '../../election/tls-support.js';
import { codeKey } from '../engines/containers.js';
import type { Revision, Size } from '../lifecycle/model.js';
import { CONFIG_MAPS, hasStatus, LIMIT_RANGES, REPLICA_SETS, SERVICES } from './api/api.js';
import type { ConfigMap, ConfigMapContent, LimitRange } from './api/objects.js';
import { summarizeCode } from './desired.js';
import { cachedLease } from './job-lease.js';
import { configMapManifest, namesJobManagerService, revisionIn } from './manifests/config-map.js';
import type { Role } from './manifests/metadata.js';
import { replicaSetManifest } from './manifests/pod.js';
import { requestedBy } from './manifests/requests.js';
import { jobManagerServiceManifest, serviceManifest } from './manifests/service.js';
import type { ReconcileContext } from './reconcile-context.js';
import { hasItsServices, type RevisionParts } from './revision-parts.js';
import { avoidancePatch, avoidedNodesIn } from './unreachable/avoided-nodes.js';

/**
 * These statuses come from a quota, an admission rule or a size limit, and not from a server that is busy or
 * down.
 */
export const REFUSAL_STATUSES = [400, 403, 413, 422];

export async function createRevision(
  context: ReconcileContext,
  revision: Revision,
  size: Size,
): Promise<void> {
  await recordingRefusal(context, revision.name, async () => {
    const code = await codeOf(context, revision);
    await context.api.apply(CONFIG_MAPS, configMapManifest(context.job.metadata, revision, code));
    await addJobManagerService(context, revision);
    await addMissingParts(context, revision, summarizeCode(code).files, size);
  });
}

export async function scaleRevision(context: ReconcileContext, name: string, size: Size): Promise<void> {
  const { api } = context;
  const parts = partsOf(context, name);
  if (!parts) return;
  const { configMap, jobManagers, taskManagers } = parts;
  // The JobManager is scaled first, or it would count the loss of its TaskManagers as a failure.
  for (const [set, replicas] of [
    [jobManagers, size.jobManagers],
    [taskManagers, size.taskManagers],
  ] as const) {
    if (set && set.spec.replicas !== replicas)
      await api.patch(REPLICA_SETS, set.metadata, { spec: { replicas } });
  }
  if (!configMap || (hasItsServices(parts) && jobManagers && taskManagers)) return;

  // Missing parts are rebuilt from the revision's own ConfigMap, so that its pods are the same whatever has
  // changed since.
  const own = await api.get<ConfigMap>(CONFIG_MAPS, configMap.metadata);
  if (!own) return;
  const prefix = codeKey('');
  const files = summarizeCode(own)
    .files.filter((key) => key.startsWith(prefix))
    .map((key) => key.slice(prefix.length));
  await recordingRefusal(context, name, async () => {
    if (namesJobManagerService(own)) await addJobManagerService(context, revisionIn(own));
    await addMissingParts(context, revisionIn(own), files, size);
  });
}

export async function removeRevision(context: ReconcileContext, name: string): Promise<void> {
  const { api, caches, job, memory } = context;
  if (memory.refusal?.revision === name) memory.refusal = undefined;
  const { jobManagers, taskManagers, service, jobManagerService, configMap } = partsOf(context, name) ?? {};
  if (jobManagers) await api.delete(REPLICA_SETS, jobManagers.metadata);
  if (taskManagers) await api.delete(REPLICA_SETS, taskManagers.metadata);
  if (service) await api.delete(SERVICES, service.metadata);
  if (jobManagerService) await api.delete(SERVICES, jobManagerService.metadata);
  const lease = cachedLease(caches, job.metadata);
  const annotation = tlsSupportAnnotation(name);
  if (lease?.metadata.annotations?.[annotation] !== undefined)
    await api.patch(LEASES, lease.metadata, { metadata: { annotations: { [annotation]: null } } });
  if (configMap) await api.delete(CONFIG_MAPS, configMap.metadata);
}

async function addJobManagerService(context: ReconcileContext, revision: Revision): Promise<void> {
  if (partsOf(context, revision.name)?.jobManagerService) return;
  await context.api.apply(SERVICES, jobManagerServiceManifest(context.job.metadata, revision));
}

async function addMissingParts(
  context: ReconcileContext,
  revision: Revision,
  codeFiles: readonly string[],
  size: Size,
): Promise<void> {
  const { api } = context;
  const job = context.job.metadata;
  const existing = partsOf(context, revision.name);
  const ranges = await api.list<LimitRange>({ type: LIMIT_RANGES, namespace: job.namespace });
  const plan = { job, revision, codeFiles, requestedByNamespace: requestedBy(ranges.items) };
  const avoided = avoidedNodesIn(context.parts);
  const addSet = async (role: Role, replicas: number): Promise<void> => {
    // While nodes are avoided, the ReplicaSet must create no pod until its template excludes them.
    const manifest = replicaSetManifest({ ...plan, role }, avoided ? 0 : replicas);
    await api.apply(REPLICA_SETS, manifest);
    if (!avoided) return;
    await api.patch(REPLICA_SETS, manifest.metadata, avoidancePatch(revision.settings, role, avoided));
    await api.patch(REPLICA_SETS, manifest.metadata, { spec: { replicas } });
  };
  if (!existing?.service) await api.apply(SERVICES, serviceManifest(job, revision));
  if (!existing?.jobManagers) await addSet('jobmanager', size.jobManagers);
  if (!existing?.taskManagers) await addSet('taskmanager', size.taskManagers);
}

export async function recordingRefusal(
  { memory }: ReconcileContext,
  revision: string,
  write: () => Promise<void>,
): Promise<void> {
  try {
    await write();
    memory.refusal = undefined;
  } catch (error) {
    if (hasStatus(error, ...REFUSAL_STATUSES)) {
      const message = `Kubernetes refuses to create what the job needs: ${error.message}`;
      memory.refusal = { revision, problem: { reason: 'CreateRefused', message } };
    }
    throw error;
  }
}

/** Returns exactly the code that the revision was named after, or throws. */
async function codeOf(
  { api, job, memory }: ReconcileContext,
  { settings }: Revision,
): Promise<ConfigMapContent> {
  const name = settings.job.configMap;
  if (name === undefined) return {};
  const code = await api.get<ConfigMap>(CONFIG_MAPS, { namespace: job.metadata.namespace, name });
  if (code && summarizeCode(code).digest === memory.code?.digest) return code;
  throw new Error(`The ConfigMap ${name} changed while it was being copied.`);
}

function partsOf({ parts }: ReconcileContext, revision: string): RevisionParts | undefined {
  return parts.find(({ name }) => name === revision);
}
