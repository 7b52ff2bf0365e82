// The StreamJob custom resource. Its spec and status are stored in the cluster, so a field's name and values
// must stay readable by later releases.

import type * as z from 'zod';
import type { specSchema } from '../spec/spec.js';
import type { StreamJobStatus } from './status.js';

export const GROUP = 'streamjob.dev';
export const VERSION = 'v1';
export const KIND = 'StreamJob';
export const PLURAL = 'streamjobs';

/** `StreamJobSpec` is the spec as a user writes it. `resolveSettings` turns it into Settings. */
export type StreamJobSpec = z.input<typeof specSchema>;

/** `StreamJob` is the resource as the API server returns it. */
export interface StreamJob {
  readonly apiVersion: string;
  readonly kind: string;
  readonly metadata: {
    readonly name: string;
    readonly namespace: string;
    readonly uid: string;
    readonly generation: number;
    readonly resourceVersion: string;
    readonly labels?: Readonly<Record<string, string>>;
    readonly annotations?: Readonly<Record<string, string>>;
    readonly finalizers?: readonly string[];
    readonly deletionTimestamp?: string;
  };
  readonly spec: StreamJobSpec;
  readonly status?: StreamJobStatus;
}
