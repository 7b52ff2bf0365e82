// Names, labels and ownership of all that belongs to a revision.
import { GROUP } from '../../../config/resource.js';
import { STREAM_JOBS, type Metadata, type ObjectName } from '../api/api.js';

export const LABELS = {
  job: `${GROUP}/job`,
  role: `${GROUP}/role`,
  revision: `${GROUP}/revision`,
} as const;

export type Role = 'jobmanager' | 'taskmanager';

export interface JobIdentity extends ObjectName {
  readonly uid: string;
}

/** Leaves room for revision, role and a pod's random suffix within the 63 characters of a host name. */
const PREFIX_LENGTH_MAX = 34;

/**
 * The name of a revision's ConfigMap and Service, or with a role that of a ReplicaSet.
 * Shortening is safe since no two jobs share a revision's name.
 */
export function partName(job: JobIdentity, revision: string, role?: Role): string {
  const prefix = job.name.slice(0, PREFIX_LENGTH_MAX);
  return role ? `${prefix}-${revision}-${role}` : `${prefix}-${revision}`;
}

export function selectorLabels(job: JobIdentity, revision: string, role?: Role): Record<string, string> {
  return { [LABELS.job]: job.name, [LABELS.revision]: revision, ...(role && { [LABELS.role]: role }) };
}

export function partLabels(job: JobIdentity, revision: string, role?: Role): Record<string, string> {
  return { ...selectorLabels(job, revision, role), 'app.kubernetes.io/managed-by': 'streamjob-operator' };
}

export function partMetadata(job: JobIdentity, revision: string, role?: Role): Metadata {
  const { apiVersion, kind } = STREAM_JOBS;
  return {
    namespace: job.namespace,
    name: partName(job, revision, role),
    labels: partLabels(job, revision, role),
    ownerReferences: [
      { apiVersion, kind, name: job.name, uid: job.uid, controller: true, blockOwnerDeletion: true },
    ],
  };
}

/** For the scale subresource, through which an autoscaler finds the pods that do the work. */
export function taskManagerSelector(job: JobIdentity): string {
  return `${LABELS.job}=${job.name},${LABELS.role}=taskmanager`;
}
