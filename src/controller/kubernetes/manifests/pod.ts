// Builds the pod template and the ReplicaSet of one role of a revision.
import { posix } from 'node:path';
import type { V1LabelSelector, V1PodSpec, V1PodTemplateSpec, V1Volume } from '@kubernetes/client-node';
import { applyTemplate, POD } from '../../../config/pods/pod-template.js';
import type { Settings } from '../../../config/settings.js';
import { containerNamed, covers, roleSettings, TEMPORARY_MOUNT } from '../../engines/containers.js';
import type { PodContext } from '../../engines/engine.js';
import { ENGINES } from '../../engines/engines.js';
import type { Revision } from '../../lifecycle/model.js';
import type { Manifest } from '../api/api.js';
import { accountOf } from './access.js';
import { LABELS, partLabels, partMetadata, partName, securityLabels, selectorLabels, type JobIdentity, type Role } from './metadata.js';
import { addDefaultRequests } from './requests.js';

const LOCAL_STATE_VOLUME = 'streamjob-local-state';
const NODE = 'kubernetes.io/hostname';
const ZONE = 'topology.kubernetes.io/zone';

/**
 * Kubernetes would mount this volume into every container. Here only the containers that call its API get it.
 */
const ACCOUNT_VOLUME: V1Volume = {
  name: POD.accountVolume,
  projected: {
    sources: [
      { serviceAccountToken: { path: 'token' } },
      { configMap: { name: 'kube-root-ca.crt', items: [{ key: 'ca.crt', path: 'ca.crt' }] } },
      { downwardAPI: { items: [{ path: 'namespace', fieldRef: { fieldPath: 'metadata.namespace' } }] } },
    ],
  },
};

export interface PodPlan {
  readonly job: JobIdentity;
  readonly revision: Revision;
  readonly role: Role;
  /** The code files are the keys of the code ConfigMap. */
  readonly codeFiles: readonly string[];
  /** A LimitRange of the namespace has a default request for these resources. */
  readonly requestedByNamespace?: readonly string[];
}

/**
 * Returns our pod template with the user's merged over it. The resolver has rejected any that would break the
 * pod.
 */
export function podTemplate(plan: PodPlan): V1PodTemplateSpec {
  const { job, revision, role, codeFiles } = plan;
  const { settings } = revision;
  const { engine } = settings;
  const services = {
    service: partName(job, revision.name),
    jobManagerService: partName(job, revision.name, 'jobmanager'),
  };
  const context = { jobName: job.name, role, settings, ...services, codeFiles };
  const metadata = {
    labels: { ...partLabels(job, revision.name, role), ...securityLabels(settings), ...(engine !== 'node' && { [LABELS.engine]: engine }) },
    annotations: {
      'kubectl.kubernetes.io/default-container': POD.container,
      // The cluster autoscaler would keep a node for the sake of /tmp, which holds nothing that storage
      // lacks.
      'cluster-autoscaler.kubernetes.io/safe-to-evict': 'true',
    },
  };
  const own = { metadata, spec: podSpec(plan, context) };
  const merged = applyTemplate(own, roleSettings(context).podTemplate);
  addDefaultRequests(merged.spec, context, plan.requestedByNamespace ?? []);
  ENGINES[engine].completePod(merged.spec, context);
  if (role === 'taskmanager') addLocalState(merged.spec, settings);
  return merged;
}

/** RocksDB writes to /tmp unless told otherwise. Another path needs a volume, if the user has given it none. */
function addLocalState(spec: V1PodSpec, { engine, stateBackend: { localPath } }: Settings): void {
  const mounts = containerNamed(spec, POD.container)?.volumeMounts;
  if (localPath === undefined || !mounts) return;
  const mountPath = posix.resolve(ENGINES[engine].image.workingFolder, localPath);
  if (mounts.some((mount) => covers(mount, mountPath))) return;
  mounts.push({ name: LOCAL_STATE_VOLUME, mountPath });
  spec.volumes?.push({ name: LOCAL_STATE_VOLUME, emptyDir: {} });
}

/** The pod passes the `restricted` Pod Security profile. */
function podSpec({ job, revision, role }: PodPlan, context: PodContext): V1PodSpec {
  const engine = ENGINES[revision.settings.engine];
  const { containers, volumes } = engine.pod(context);
  return {
    serviceAccountName: accountOf(job, roleSettings(context)),
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    // The image names the user, or the cluster does, as OpenShift does. If neither has, see image-user.ts.
    securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
    ...spreadOver({ matchLabels: selectorLabels(job, revision.name, role) }),
    containers,
    volumes: [
      { name: POD.revisionVolume, configMap: { name: partName(job, revision.name) } },
      { name: TEMPORARY_MOUNT.name, emptyDir: {} },
      ...(engine.access.roles.includes(role) ? [ACCOUNT_VOLUME] : []),
      ...volumes,
    ],
  };
}



/**
 * Spreads pods over nodes and zones. These are only preferences, so that a cluster with few nodes still runs
 * the job.
 */
function spreadOver(
  labelSelector: V1LabelSelector,
): Pick<V1PodSpec, 'topologySpreadConstraints' | 'affinity'> {
  return {
    topologySpreadConstraints: [NODE, ZONE].map((topologyKey) => ({
      topologyKey,
      maxSkew: 1,
      whenUnsatisfiable: 'ScheduleAnyway',
      labelSelector,
    })),
    // The scheduler applies neither constraint to a node without a zone, so this keeps pods apart there.
    affinity: {
      podAntiAffinity: {
        preferredDuringSchedulingIgnoredDuringExecution: [
          { weight: 100, podAffinityTerm: { topologyKey: NODE, labelSelector } },
        ],
      },
    },
  };
}


/** A revision never changes, so it has nothing to roll out and needs no Deployment. */
export function replicaSetManifest(plan: PodPlan, replicas: number): Manifest {
  const { job, revision, role } = plan;
  return {
    metadata: partMetadata(job, revision.name, role),
    spec: {
      replicas,
      selector: { matchLabels: selectorLabels(job, revision.name, role) },
      template: podTemplate(plan),
    },
  };
}
