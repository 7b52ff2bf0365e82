// Defines the names, labels and owner of everything that belongs to a job or to one of its revisions.
import { GROUP } from '../../../config/resource/stream-job.js';
import { restrictsHttp, tlsRequiredBy, type SecuritySettings } from '../../../config/spec/security.js';
import type { Role } from '../../engines/engine.js';
import { digestOf } from '../../lifecycle/identity.js';
import { STREAM_JOBS, type Metadata, type ObjectName } from '../api/api.js';

export const LABELS = {
  job: `${GROUP}/job`,
  role: `${GROUP}/role`,
  revision: `${GROUP}/revision`,
  /** Pods have this label unless their engine is `node`. */
  engine: `${GROUP}/engine`,
  /**
   * Pods have this label for the command line: `required`, `preferred` or `disabled`. Pods from before TLS
   * lack it.
   */
  tls: `${GROUP}/tls`,
  /**
   * Pods whose ports reject a plain scrape without the token have this label, with the value `restricted`.
   */
  http: `${GROUP}/http`,
  /** Pods have this label if the operator has chosen their user, because an image names none by number. */
  user: `${GROUP}/user`,
  /**
   * A revision's ConfigMap has this label, unless the operator that created it ignored nulls in pod
   * templates.
   */
  nullsRemove: `${GROUP}/nulls-remove`,
} as const;

/**
 * This annotation holds the digest of the applied manifest, so that the manifest itself need not be cached.
 */
export const DIGEST_ANNOTATION = `${GROUP}/digest`;

/**
 * On a ReplicaSet and the pods that it then creates, this annotation lists the nodes that they are kept off.
 */
export const AVOIDED_NODES_ANNOTATION = `${GROUP}/avoided-nodes`;

const MANAGED_BY = { 'app.kubernetes.io/managed-by': 'streamjob-operator' };

export type { Role };

export interface JobIdentity extends ObjectName {
  readonly uid: string;
}

/** Leaves room for revision, role and a pod's random suffix within the 63 characters of a host name. */
const PREFIX_LENGTH_MAX = 34;
const OWN_SUFFIX_LENGTH = 8;

/**
 * Returns the name of a revision's ConfigMap and Service, or with a role that of a ReplicaSet. Shortening is
 * safe, since no two jobs share a revision's name.
 */
export function partName(job: JobIdentity, revision: string, role?: Role): string {
  const prefix = job.name.slice(0, PREFIX_LENGTH_MAX);
  return role ? `${prefix}-${revision}-${role}` : `${prefix}-${revision}`;
}

export function selectorLabels(job: JobIdentity, revision: string, role?: Role): Record<string, string> {
  return { [LABELS.job]: job.name, [LABELS.revision]: revision, ...(role && { [LABELS.role]: role }) };
}

export function partLabels(job: JobIdentity, revision: string, role?: Role): Record<string, string> {
  return { ...selectorLabels(job, revision, role), ...MANAGED_BY };
}

export function securityLabels(settings: SecuritySettings): Record<string, string> {
  const mode = tlsRequiredBy(settings) === undefined ? settings.tls?.mode : 'required';
  return { ...(mode && { [LABELS.tls]: mode }), ...(restrictsHttp(settings) && { [LABELS.http]: 'restricted' }) };
}

export function partMetadata(job: JobIdentity, revision: string, role?: Role): Metadata {
  return { ...jobMetadata(job, partName(job, revision, role)), labels: partLabels(job, revision, role) };
}

/**
 * Returns the name for the resources that a job has once. The suffix keeps them from taking over an account
 * or a role that a person created.
 */
export function ownName(job: JobIdentity): string {
  return partName(job, digestOf({ uid: job.uid }).slice(0, OWN_SUFFIX_LENGTH));
}

export function jobMetadata(job: JobIdentity, name: string): Metadata {
  const { apiVersion, kind } = STREAM_JOBS;
  return {
    namespace: job.namespace,
    name,
    labels: { [LABELS.job]: job.name, ...MANAGED_BY },
    ownerReferences: [
      { apiVersion, kind, name: job.name, uid: job.uid, controller: true, blockOwnerDeletion: true },
    ],
  };
}

/**
 * Returns the selector of the scale subresource, through which an autoscaler finds the pods that do the work.
 */
export function taskManagerSelector(job: JobIdentity): string {
  return `${LABELS.job}=${job.name},${LABELS.role}=taskmanager`;
}
