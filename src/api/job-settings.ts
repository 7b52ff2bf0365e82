import type { Duration } from '../config/duration.js';

/**
 * The settings that a job's code can choose. They mean the same as the `StreamJob` fields of the same names.
 *
 * @example
 * env.configure({ checkpoints: { interval: '1s' }, stateBackend: { type: 'rocksdb' } });
 */
export interface JobSettings {
  /** When checkpoints are taken, and how long they are kept. */
  readonly checkpoints?: {
    /** The time between the starts of two checkpoints. The default is 60 s. */
    readonly interval?: Duration;
    /**
     * The default is `exactly-once`. With `at-least-once`, no input waits for a barrier, so a restart may
     * count records twice.
     */
    readonly mode?: 'exactly-once' | 'at-least-once';
    /** A checkpoint or savepoint that takes longer fails. The default is 10 minutes. */
    readonly timeout?: Duration;
    /** The least time between two checkpoints. The default is half the interval, and at most 1 minute. */
    readonly minPause?: Duration;
    /** How many checkpoints may be in progress at once, from 1 to 100. The default is 1. */
    readonly maxConcurrent?: number;
    /** How many checkpoints may fail in a row before the job fails. The default is 3. */
    readonly tolerableFailures?: number;
    /** Whether barriers overtake waiting records, which are then saved too. The default is `false`. */
    readonly unaligned?: boolean;
    /**
     * With `unaligned`, a checkpoint begins aligned and becomes unaligned after this time. The default is 0.
     */
    readonly alignedTimeout?: Duration;
    /**
     * Which checkpoints are kept. By default, the newest 3 are kept at any age, also after the job is
     * cancelled.
     */
    readonly retain?: { readonly count?: number; readonly maxAge?: Duration; readonly onCancel?: boolean };
  };
  /** Where keyed state is kept. Every field but `type` applies only to `rocksdb`. */
  readonly stateBackend?: {
    /** The default, `hashmap`, keeps keyed state in memory. `rocksdb` keeps it on local disk. */
    readonly type?: 'hashmap' | 'rocksdb';
    /**
     * The size of a TaskManager's block cache, such as `256mb`. The default is an eighth of the memory limit,
     * or `128mb` without one.
     */
    readonly blockCacheSize?: string;
    /**
     * The size of one write buffer. By default, all buffers share an eighth of the memory limit, or `192mb`
     * without one.
     */
    readonly writeBufferSize?: string;
    /** How many write buffers a subtask may fill before it waits, from 2 to 64. The default is 2. */
    readonly writeBufferCount?: number;
    /** How many flushes and compactions run at once, from 1 to 64. The default is 2. */
    readonly backgroundJobs?: number;
    /**
     * How many files a subtask keeps open. The default follows from the memory limit, and is between 128 and
     * 1,024.
     */
    readonly maxOpenFiles?: number;
    /**
     * The size of each slot's cache of recent values. The default is a sixteenth of the slot's memory, and at
     * most `128mb`.
     */
    readonly writeBackCacheSize?: string;
  };
  /** When the job restarts after a failure, and when a failure is final. */
  readonly restart?: {
    /** The default is `fixed-delay`. With `none`, the first failure is final. */
    readonly strategy?: 'fixed-delay' | 'failure-rate' | 'exponential-delay' | 'none';
    /**
     * How many restarts are allowed. The default is 3 for `fixed-delay`, and no limit for
     * `exponential-delay`.
     */
    readonly attempts?: number;
    /** The delay before a restart with `fixed-delay` or `failure-rate`. The default is 10 s. */
    readonly delay?: Duration;
    /**
     * The failure count is reset this long after a restart. The default is 10 minutes if no field of
     * `restart` is set, 1 hour for `exponential-delay`, and otherwise never.
     */
    readonly resetAfter?: Duration;
    /** How many failures `failure-rate` allows within `interval`, from 1 to 100. The default is 1. */
    readonly maxFailures?: number;
    /** The sliding period in which `failure-rate` counts failures. The default is 1 minute. */
    readonly interval?: Duration;
    /** The first delay of `exponential-delay`. The default is 1 s. */
    readonly initialDelay?: Duration;
    /** The longest delay of `exponential-delay`. The default is 1 minute. */
    readonly maxDelay?: Duration;
    /** The factor by which `exponential-delay` lengthens each delay, from 1 to 100. The default is 1.5. */
    readonly multiplier?: number;
    /** The fraction by which `exponential-delay` randomly varies a delay, from 0 to 1. The default is 0.1. */
    readonly jitter?: number;
  };
}
