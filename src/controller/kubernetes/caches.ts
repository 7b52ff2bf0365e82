// The caches hold everything that the operator knows of the cluster, and map each change to the job that it
// concerns.
import { setMaxListeners } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { LEASES } from '../../election/lease-object.js';
import { LEASE_ANNOTATIONS } from '../../election/lease.js';
import { TLS_SUPPORT_PREFIX } from '../../election/tls-support.js';
import {
  BUDGETS,
  CONFIG_MAPS,
  keyOf,
  NETWORK_POLICIES,
  PODS,
  REPLICA_SETS,
  ROLE_BINDINGS,
  ROLES,
  SERVICE_ACCOUNTS,
  SERVICES,
  STREAM_JOBS,
  type Collection,
  type ResourceType,
  type Stored,
} from './api/api.js';
import type { ConfigMap, ContainerStatus, Pod, ReplicaSet, StoredJob, StoredLease } from './api/objects.js';
import { appliedTemplatesIn } from './applied-nulls.js';
import { Informer, type OperatorEnvironment } from './informer.js';
import { withoutCode } from './manifests/config-map.js';
import { AVOIDED_NODES_ANNOTATION, DIGEST_ANNOTATION, LABELS } from './manifests/metadata.js';

export interface Caches {
  /** Jobs are grouped by the key of their code ConfigMap. */
  readonly jobs: Informer<StoredJob>;
  /**
   * Users' ConfigMaps carry no label of ours, yet an edit must be seen. So the name and version of every
   * ConfigMap are cached.
   */
  readonly allConfigMaps: Informer<Stored>;
  // These are the parts of revisions, grouped by the key of their job.
  readonly configMaps: Informer<ConfigMap>;
  readonly services: Informer<Stored>;
  readonly replicaSets: Informer<ReplicaSet>;
  readonly pods: Informer<Pod>;
  // A job has each of these once. Except for the Lease, only the digest of the applied manifest is cached.
  readonly leases: Informer<StoredLease>;
  readonly accounts: Informer<Stored>;
  readonly roles: Informer<Stored>;
  readonly roleBindings: Informer<Stored>;
  readonly budgets: Informer<Stored>;
  readonly networkPolicies: Informer<Stored>;
  readonly taskManagerServices: Informer<Stored>;
}

export function createCaches(environment: OperatorEnvironment, onChange: (jobKey: string) => void): Caches {
  const parts = <T extends Stored>(type: ResourceType, trim: (object: T) => T): Informer<T> =>
    new Informer(
      {
        collection: { type, labelSelector: `${LABELS.job},${LABELS.revision}` },
        trim,
        groupOf: jobKeyOf,
        onChange: (part) => onChange(jobKeyOf(part)),
      },
      environment,
    );
  const perJob = <T extends Stored>(
    type: ResourceType,
    trim: (object: T) => T,
    selection: Partial<Collection> = {},
  ): Informer<T> =>
    new Informer(
      {
        collection: { type, labelSelector: LABELS.job, ...selection },
        trim,
        // A Lease is renewed every few seconds, and a budget's status follows each pod.
        isRelevant: (before, after) => !isDeepStrictEqual(withoutVersion(before), withoutVersion(after)),
        onChange: (object) => onChange(jobKeyOf(object)),
      },
      environment,
    );
  const jobResources = (type: ResourceType, labelSelector: string = LABELS.job): Informer<Stored> =>
    perJob(type, trimJobResource, { labelSelector, metadataOnly: true });
  const jobs = new Informer<StoredJob>(
    {
      collection: { type: STREAM_JOBS },
      trim: ({ metadata, spec, status }) => ({
        metadata: { ...essentials(metadata), finalizers: metadata.finalizers },
        spec,
        status,
        appliedTemplates: appliedTemplatesIn(metadata),
      }),
      groupOf: ({ metadata: { namespace }, spec }) =>
        spec.job?.configMap === undefined ? undefined : keyOf({ namespace, name: spec.job.configMap }),
      onChange: (job) => onChange(keyOf(job.metadata)),
    },
    environment,
  );
  const allConfigMaps = new Informer<Stored>(
    {
      collection: { type: CONFIG_MAPS, metadataOnly: true },
      trim: ({ metadata: { namespace, name, uid, resourceVersion } }) => ({
        metadata: { namespace, name, uid, resourceVersion },
      }),
      onChange: ({ metadata }) =>
        jobs.inGroup(keyOf(metadata)).forEach((job) => onChange(keyOf(job.metadata))),
    },
    environment,
  );
  return {
    jobs,
    allConfigMaps,
    configMaps: parts(CONFIG_MAPS, (map) => ({ metadata: essentials(map.metadata), ...withoutCode(map) })),
    services: parts(SERVICES, ({ metadata }) => ({ metadata: essentials(metadata) })),
    replicaSets: parts(REPLICA_SETS, ({ metadata, spec, status }) => ({
      metadata: withAvoidedNodes(metadata),
      spec: { replicas: spec.replicas },
      status: { conditions: status?.conditions, observedGeneration: status?.observedGeneration },
    })),
    pods: parts(PODS, trimPod),
    leases: perJob(LEASES, trimLease),
    accounts: jobResources(SERVICE_ACCOUNTS),
    roles: jobResources(ROLES),
    roleBindings: jobResources(ROLE_BINDINGS),
    budgets: jobResources(BUDGETS),
    networkPolicies: jobResources(NETWORK_POLICIES),
    taskManagerServices: jobResources(SERVICES, `${LABELS.job},${LABELS.role}`),
  };
}

/** Resolves once every cache is filled. */
export async function startCaches(caches: Caches, signal: AbortSignal): Promise<void> {
  // Each watch of each namespace listens to the signal.
  setMaxListeners(0, signal);
  await Promise.all(Object.values({ ...caches }).map((cache) => cache.start(signal)));
}

function jobKeyOf({ metadata }: Stored): string {
  return keyOf({ namespace: metadata.namespace, name: metadata.labels?.[LABELS.job] ?? '' });
}

function essentials(metadata: Stored['metadata']): Stored['metadata'] {
  const { namespace, name, uid, resourceVersion, generation, deletionTimestamp, labels, ownerReferences } =
    metadata;
  return { namespace, name, uid, resourceVersion, generation, deletionTimestamp, labels, ownerReferences };
}

function withoutVersion(object: Stored): Stored {
  return { ...object, metadata: { ...object.metadata, resourceVersion: '', generation: undefined } };
}

function only(key: string, from: Readonly<Record<string, string>> = {}): Record<string, string> {
  const value = from[key];
  return value === undefined ? {} : { [key]: value };
}

function trimJobResource({
  metadata: { namespace, name, uid, resourceVersion, labels, annotations },
}: Stored): Stored {
  const kept = { labels: only(LABELS.job, labels), annotations: only(DIGEST_ANNOTATION, annotations) };
  return { metadata: { namespace, name, uid, resourceVersion, ...kept } };
}

function trimLease({ metadata, spec }: StoredLease): StoredLease {
  return {
    metadata: {
      ...essentials(metadata),
      annotations: Object.fromEntries(
        Object.entries(metadata.annotations ?? {}).filter(
          ([key]) => key === LEASE_ANNOTATIONS.activation || key.startsWith(TLS_SUPPORT_PREFIX),
        ),
      ),
    },
    spec: { holderIdentity: spec?.holderIdentity },
  };
}

function withAvoidedNodes(metadata: Stored['metadata']): Stored['metadata'] {
  return { ...essentials(metadata), annotations: only(AVOIDED_NODES_ANNOTATION, metadata.annotations) };
}

function trimPod({ metadata, spec, status = {} }: Pod): Pod {
  return {
    metadata: withAvoidedNodes(metadata),
    spec: { nodeName: spec?.nodeName },
    status: {
      phase: status.phase,
      reason: status.reason,
      message: status.message,
      startTime: status.startTime,
      podIP: status.podIP,
      conditions: status.conditions?.filter(({ type }) =>
        ['PodScheduled', 'Ready', 'DisruptionTarget'].includes(type),
      ),
      initContainerStatuses: status.initContainerStatuses?.map(trimContainer),
      containerStatuses: status.containerStatuses?.map(trimContainer),
    },
  };
}

function trimContainer({
  name,
  image,
  ready,
  restartCount,
  state,
  lastState,
}: ContainerStatus): ContainerStatus {
  return { name, image, ready, restartCount, state, lastState };
}
