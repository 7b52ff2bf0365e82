// Sorts a job's cached objects into its revisions.
import { portsOf } from '../../config/spec/ports.js';
import { keyOf, type Stored } from './api/api.js';
import type { ConfigMap, Pod, ReplicaSet } from './api/objects.js';
import type { Caches } from './caches.js';
import { cachedLease } from './job-lease.js';
import type { Target } from './job-manager-watch.js';
import { namesJobManagerService, revisionIn } from './manifests/config-map.js';
import { LABELS, partName, type Role } from './manifests/metadata.js';
import { isOwnedBy } from './ownership.js';
import { containerOf, hasEndedForGood, hasRole, isCounted, isReady } from './pod-state.js';

/**
 * The parts are the objects of one revision. Those that are being deleted are left out, unless the whole job
 * is.
 */
export interface RevisionParts {
  readonly name: string;
  readonly configMap: ConfigMap | undefined;
  readonly service: Stored | undefined;
  /** This Service has a cluster IP, while `service` is headless. */
  readonly jobManagerService: Stored | undefined;
  readonly jobManagers: ReplicaSet | undefined;
  readonly taskManagers: ReplicaSet | undefined;
  readonly pods: readonly Pod[];
  /** The kubelet has ended these pods for good. Kubernetes lists them until it has too many. */
  readonly endedPods: readonly Pod[];
  /**
   * The leader is the pod that holds the job's Lease, if it is of this revision, even while it is being
   * deleted.
   */
  readonly leader: Pod | undefined;
}

/** `lastLeader` stands in for the Lease's holder once a job that is being deleted has lost its Lease. */
export function partsByRevision(
  caches: Caches,
  job: Stored['metadata'],
  lastLeader?: string,
): RevisionParts[] {
  const key = keyOf(job);
  // A foreground deletion deletes all parts at once, and the JobManager is still needed for the last
  // savepoint.
  const isDeleting = job.deletionTimestamp !== undefined;
  // The UID is compared, since a deleted resource of the same name may have left parts that are yet to be
  // collected.
  const isOwn = (part: Stored): boolean =>
    isOwnedBy(part, job.uid) && (isDeleting || !part.metadata.deletionTimestamp);
  const configMaps = caches.configMaps.inGroup(key).filter(isOwn);
  const services = caches.services.inGroup(key).filter(isOwn);
  const replicaSets = caches.replicaSets.inGroup(key).filter(isOwn);
  const pods = caches.pods.inGroup(key);
  const lease = cachedLease(caches, job);
  const holder = !lease && isDeleting ? lastLeader : lease?.spec?.holderIdentity;
  const leader = holder ? caches.pods.get({ namespace: job.namespace, name: holder }) : undefined;

  const serviceNamed = (name: string): Stored | undefined =>
    services.find(({ metadata }) => metadata.name === name);

  const names = new Set([...configMaps, ...services, ...replicaSets].map(revisionOf));
  return [...names].sort().map((name) => {
    const inRevision = (part: Stored): boolean => revisionOf(part) === name;
    const sets = replicaSets.filter(inRevision);
    const inSets = (pod: Pod): boolean => sets.some((set) => isOwnedBy(pod, set.metadata.uid));
    return {
      name,
      configMap: configMaps.find(inRevision),
      service: serviceNamed(partName(job, name)),
      jobManagerService: serviceNamed(partName(job, name, 'jobmanager')),
      jobManagers: sets.find((set) => hasRole(set, 'jobmanager')),
      taskManagers: sets.find((set) => hasRole(set, 'taskmanager')),
      pods: pods.filter((pod) => inSets(pod) && isCounted(pod)),
      endedPods: pods.filter((pod) => inSets(pod) && hasEndedForGood(pod)),
      leader: leader && inSets(leader) ? leader : undefined,
    };
  });
}

/** A revision that the released operator created has no Service with a cluster IP, and needs none. */
export function hasItsServices({ configMap, service, jobManagerService }: RevisionParts): boolean {
  return (
    service !== undefined &&
    (jobManagerService !== undefined || !configMap || !namesJobManagerService(configMap))
  );
}

/**
 * Returns whether some of the role's pods are ready, but fewer than requested. Its budget then allows no
 * eviction.
 */
export function isShortOf(parts: readonly RevisionParts[], role: Role): boolean {
  const sets = parts.map((revision) =>
    role === 'jobmanager' ? revision.jobManagers : revision.taskManagers,
  );
  const wanted = sets.reduce((sum, set) => sum + (set?.spec.replicas ?? 0), 0);
  const ready = parts.flatMap(({ pods }) => pods).filter((pod) => hasRole(pod, role) && isReady(pod));
  return ready.length > 0 && ready.length < wanted;
}

/**
 * Returns the JobManager to call, if any runs: the leader, or else the same one in every reconcile. `ready`
 * says that it has passed its readiness probe.
 */
export function jobManagerOf({
  name,
  configMap,
  pods,
  leader,
}: RevisionParts): { pod: Pod; target: Target; ready: boolean } | undefined {
  const unready = (pod: Pod): number => Number(!isReady(pod));
  const others = pods.toSorted(
    (a, b) => unready(a) - unready(b) || a.metadata.name.localeCompare(b.metadata.name),
  );
  const candidates = leader ? [leader, ...others] : others;
  for (const pod of candidates.filter((candidate) => hasRole(candidate, 'jobmanager'))) {
    const container = containerOf(pod);
    const host = pod.status?.podIP;
    if (!container?.state?.running || host === undefined) continue;
    const id = `${pod.metadata.uid}/${container.restartCount}`;
    return {
      pod,
      target: {
        id,
        revision: name,
        address: { host, port: portsOf(configMap && revisionIn(configMap).settings).rest },
      },
      ready: container.ready,
    };
  }
  return undefined;
}

function revisionOf({ metadata }: Stored): string {
  return metadata.labels?.[LABELS.revision] ?? '';
}
