import type { Duration } from '../config/duration.js';

/**
 * How the job under test runs.
 *
 * @example
 * await test.restart({ parallelism: 3, backend: 'rocksdb' });
 */
export interface RunOptions {
  /** By default, 1 at the start and as before at a restart. */
  readonly parallelism?: number;
  /** By default, `hashmap` at the start and as before at a restart. */
  readonly backend?: 'hashmap' | 'rocksdb';
}

/**
 * How the job under test continues after a restart.
 *
 * @example
 * await test.restart({ code: nextVersion, resetWatermarks: true });
 */
export interface RestartOptions<Code> extends RunOptions {
  /** By default, the code that ran. */
  readonly code?: Code;
  /** Starts event time anew, as `restore.resetWatermarks` does. */
  readonly resetWatermarks?: boolean;
}

/**
 * Stands in for a source. Each call resolves once the job has done all that it can with it, and
 * rejects if the job fails.
 *
 * @example
 * await input.send({ user: 'ada' }, 1_000);
 * await input.watermark(59_999);
 */
export interface TestInput<T> {
  /** `time` is the record's event time, where no `withWatermarks` gives it one. */
  send(record: T, time?: number): Promise<void>;
  /** As one batch, so `withWatermarks` moves the watermark only after the last. */
  sendAll(records: Iterable<T>, timeOf?: (record: T) => number): Promise<void>;
  watermark(time: number): Promise<void>;
}

/**
 * Stands in for a sink.
 *
 * @example
 * expect(output.take()).toEqual([{ user: 'ada', views: 1 }]);
 */
export interface TestOutput<T> {
  /** All so far. A crash takes back those since the last checkpoint, as an exactly-once sink does. */
  readonly records: readonly T[];
  /** Those that `take` has not given yet. */
  take(): T[];
}

/**
 * Time, checkpoints and crashes of a job under test.
 *
 * @example
 * await test.advanceClock('30m');
 * await test.checkpoint();
 * await test.crash({ parallelism: 2 });
 * await test.close();
 */
export interface TestControls<Code> {
  /** Processing time, in milliseconds since 1970. */
  readonly now: number;
  /** Fires the processing-time timers on the way, each at its own time. */
  advanceClock(by: Duration): Promise<void>;
  checkpoint(): Promise<void>;
  /** Goes back to the last checkpoint, or to the start, and sends again what has been sent since. */
  crash(options?: RunOptions): Promise<void>;
  /** Takes a checkpoint and goes on from it, with other code if given, as an upgrade does. */
  restart(options?: RestartOptions<Code>): Promise<void>;
  /** Ends every input, waits for the job to finish, and takes the last checkpoint. */
  end(): Promise<void>;
  /** Closes the steps and deletes the checkpoints. Call it last, also after a failure. */
  close(): Promise<void>;
}
