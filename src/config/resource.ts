import type * as z from 'zod';
import type { specSchema } from './spec.js';
import type { StreamJobStatus } from './status.js';

export const GROUP = 'streamjob.dev';
export const VERSION = 'v1';
export const KIND = 'StreamJob';
export const PLURAL = 'streamjobs';

/** As a person writes it. `resolveSettings` turns it into Settings. */
export type StreamJobSpec = z.input<typeof specSchema>;

/** As the API server gives it. */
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
