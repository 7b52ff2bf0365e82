// These types declare the fields that the operator reads of each kind of object.
import type { StreamJobSpec } from '../../../config/resource/stream-job.js';
import type { StreamJobStatus } from '../../../config/resource/status.js';
import type { Stored } from './api.js';

export interface StoredJob extends Stored {
  readonly spec: StreamJobSpec;
  readonly status?: StreamJobStatus;
  /** The cache adds the pod templates that kubectl last applied, if they contain a null. */
  readonly appliedTemplates?: Readonly<Record<string, unknown>>;
}

export interface ConfigMapContent {
  readonly data?: Readonly<Record<string, string>>;
  /** The values are in Base64. */
  readonly binaryData?: Readonly<Record<string, string>>;
}

export interface ConfigMap extends Stored, ConfigMapContent {}

export interface Secret extends Stored {
  /** The values are in Base64. */
  readonly data?: Readonly<Record<string, string>>;
}

export interface LimitRange extends Stored {
  readonly spec?: {
    readonly limits?: readonly { readonly type: string; readonly defaultRequest?: Record<string, string> }[];
  };
}

export interface StoredLease extends Stored {
  readonly spec?: { readonly holderIdentity?: string };
}

export interface ObjectCondition {
  readonly type: string;
  readonly status: string;
  readonly reason?: string;
  readonly message?: string;
  readonly lastTransitionTime?: string;
}

export interface ReplicaSet extends Stored {
  readonly spec: { readonly replicas: number };
  readonly status?: {
    readonly conditions?: readonly ObjectCondition[];
    readonly observedGeneration?: number;
  };
}

export interface Termination {
  readonly exitCode: number;
  readonly reason?: string;
  readonly message?: string;
  readonly startedAt?: string;
  readonly finishedAt?: string;
}

export interface ContainerStatus {
  readonly name: string;
  readonly image: string;
  readonly ready: boolean;
  readonly restartCount: number;
  readonly state?: {
    readonly running?: object;
    readonly waiting?: { readonly reason?: string; readonly message?: string };
    readonly terminated?: Termination;
  };
  readonly lastState?: { readonly terminated?: Termination };
}

export interface Pod extends Stored {
  readonly spec?: { readonly nodeName?: string };
  readonly status?: {
    readonly phase?: string;
    /** `reason` and `message` say why the kubelet has ended or rejected the pod. */
    readonly reason?: string;
    readonly message?: string;
    /** `startTime` is when the kubelet accepted the pod. */
    readonly startTime?: string;
    readonly podIP?: string;
    readonly conditions?: readonly ObjectCondition[];
    readonly initContainerStatuses?: readonly ContainerStatus[];
    readonly containerStatuses?: readonly ContainerStatus[];
  };
}
