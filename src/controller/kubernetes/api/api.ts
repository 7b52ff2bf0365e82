// The part of the Kubernetes API that the operator uses. Objects are plain JSON, so no field is ever dropped
// on the way.
import { GROUP, KIND, PLURAL, VERSION } from '../../../config/resource/stream-job.js';

export interface ResourceType {
  readonly apiVersion: string;
  readonly kind: string;
  readonly plural: string;
}

export const STREAM_JOBS: ResourceType = { apiVersion: `${GROUP}/${VERSION}`, kind: KIND, plural: PLURAL };
export const CONFIG_MAPS: ResourceType = { apiVersion: 'v1', kind: 'ConfigMap', plural: 'configmaps' };
export const EVENTS: ResourceType = { apiVersion: 'v1', kind: 'Event', plural: 'events' };
export const LIMIT_RANGES: ResourceType = { apiVersion: 'v1', kind: 'LimitRange', plural: 'limitranges' };
export const PODS: ResourceType = { apiVersion: 'v1', kind: 'Pod', plural: 'pods' };
export const SERVICES: ResourceType = { apiVersion: 'v1', kind: 'Service', plural: 'services' };
export const REPLICA_SETS: ResourceType = {
  apiVersion: 'apps/v1',
  kind: 'ReplicaSet',
  plural: 'replicasets',
};
export const SECRETS: ResourceType = { apiVersion: 'v1', kind: 'Secret', plural: 'secrets' };
export const SERVICE_ACCOUNTS: ResourceType = {
  apiVersion: 'v1',
  kind: 'ServiceAccount',
  plural: 'serviceaccounts',
};
const RBAC = 'rbac.authorization.k8s.io/v1';
export const ROLES: ResourceType = { apiVersion: RBAC, kind: 'Role', plural: 'roles' };
export const ROLE_BINDINGS: ResourceType = { apiVersion: RBAC, kind: 'RoleBinding', plural: 'rolebindings' };
export const BUDGETS: ResourceType = {
  apiVersion: 'policy/v1',
  kind: 'PodDisruptionBudget',
  plural: 'poddisruptionbudgets',
};
export const NETWORK_POLICIES: ResourceType = {
  apiVersion: 'networking.k8s.io/v1',
  kind: 'NetworkPolicy',
  plural: 'networkpolicies',
};

export interface ObjectName {
  readonly namespace: string;
  readonly name: string;
}

export interface OwnerReference {
  readonly apiVersion: string;
  readonly kind: string;
  readonly name: string;
  readonly uid: string;
  readonly controller?: boolean;
  readonly blockOwnerDeletion?: boolean;
}

export interface Metadata extends ObjectName {
  readonly labels?: Readonly<Record<string, string>>;
  readonly annotations?: Readonly<Record<string, string>>;
  readonly ownerReferences?: readonly OwnerReference[];
}

/**
 * A manifest is an object as the operator sends it. With a `resourceVersion`, the write is rejected if the
 * object has changed since.
 */
export interface Manifest {
  readonly metadata: Metadata & { readonly resourceVersion?: string };
  readonly [field: string]: unknown;
}

/** A stored object is one that the server has returned. */
export interface Stored {
  readonly metadata: Metadata & {
    readonly uid: string;
    readonly resourceVersion: string;
    readonly generation?: number;
    readonly deletionTimestamp?: string;
    readonly finalizers?: readonly string[];
  };
}

/** A collection selects objects of one type. */
export interface Collection {
  readonly type: ResourceType;
  /** The default is all namespaces. */
  readonly namespace?: string;
  readonly labelSelector?: string;
  /** The field selector applies to a list, and not to a watch. */
  readonly fieldSelector?: string;
  /** If this is set, the server sends only each object's metadata. */
  readonly metadataOnly?: boolean;
}

export interface Page<T> {
  readonly items: readonly T[];
  readonly resourceVersion: string;
  /** The continue token is set if more pages follow. */
  readonly next?: string;
}

export interface Change<T> {
  readonly type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK';
  readonly object: T;
}

/** Every call has a deadline, and rejects with an `ApiError` if the server responds with an error. */
export interface KubernetesApi {
  list<T extends Stored>(collection: Collection, page?: string): Promise<Page<T>>;
  /** A watch ends by itself within a minute, even on a connection that has gone silent. */
  watch<T extends Stored>(
    collection: Collection,
    since: string,
    signal: AbortSignal,
  ): AsyncIterable<Change<T>>;
  get<T extends Stored>(type: ResourceType, name: ObjectName): Promise<T | undefined>;
  /** Server-side apply: creates the object or sets our fields of it, and leaves others' fields alone. */
  apply(type: ResourceType, manifest: Manifest, subresource?: 'status'): Promise<void>;
  create(type: ResourceType, manifest: Manifest): Promise<void>;
  /** Applies a JSON merge patch. */
  patch(type: ResourceType, name: ObjectName, patch: object): Promise<void>;
  /** Does not wait for dependents, and succeeds if the object is already gone. */
  delete(type: ResourceType, name: ObjectName): Promise<void>;
}

export class ApiError extends Error {
  override readonly name = 'ApiError';

  constructor(
    readonly status: number,
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ApiError {
  return error instanceof ApiError && statuses.includes(error.status);
}

export function keyOf({ namespace, name }: ObjectName): string {
  return `${namespace}/${name}`;
}
