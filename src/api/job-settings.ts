import type { Duration } from '../config/duration.js';

/**
 * The settings that a job's code can choose. They mean what the `StreamJob` fields of the same names do.
 *
 * @example
 * env.configure({ checkpoints: { interval: '1s' }, stateBackend: { type: 'rocksdb' } });
 */
export interface JobSettings {
  readonly checkpoints?: {
    readonly interval?: Duration;
    readonly mode?: 'exactly-once' | 'at-least-once';
    readonly timeout?: Duration;
    readonly minPause?: Duration;
    readonly maxConcurrent?: number;
    readonly tolerableFailures?: number;
    readonly unaligned?: boolean;
    readonly alignedTimeout?: Duration;
    readonly retain?: { readonly count?: number; readonly maxAge?: Duration; readonly onCancel?: boolean };
  };
  readonly stateBackend?: {
    readonly type?: 'hashmap' | 'rocksdb';
    readonly blockCacheSize?: string;
    readonly writeBufferSize?: string;
    readonly writeBufferCount?: number;
    readonly backgroundJobs?: number;
    readonly maxOpenFiles?: number;
    readonly writeBackCacheSize?: string;
  };
  readonly restart?: {
    readonly strategy?: 'fixed-delay' | 'failure-rate' | 'exponential-delay' | 'none';
    readonly attempts?: number;
    readonly delay?: Duration;
    readonly resetAfter?: Duration;
    readonly maxFailures?: number;
    readonly interval?: Duration;
    readonly initialDelay?: Duration;
    readonly maxDelay?: Duration;
    readonly multiplier?: number;
    readonly jitter?: number;
  };
}
