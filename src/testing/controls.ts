import type { Duration } from '../config/duration.js';

/**
 * How the job under test runs.
 *
 * @example
 * await test.restart({ parallelism: 3, backend: 'rocksdb' });
 */
export interface RunOptions {
  /** The job's parallelism. The default is 1 at the start, and the previous value at a restart. */
  readonly parallelism?: number;
  /** The state backend. The default is `hashmap` at the start, and the previous value at a restart. */
  readonly backend?: 'hashmap' | 'rocksdb';
}

/**
 * How the job under test continues after a restart.
 *
 * @example
 * await test.restart({ code: nextVersion, resetWatermarks: true });
 */
export interface RestartOptions<Code> extends RunOptions {
  /** The code to continue with. The default is the code that was running. */
  readonly code?: Code;
  /**
   * Whether the saved watermarks are discarded, as with `restore.resetWatermarks`. The default is `false`.
   */
  readonly resetWatermarks?: boolean;
}

/**
 * A test input replaces a source. Each call resolves once the job has processed it as far as it can, and
 * rejects if the job fails.
 *
 * @example
 * await input.send({ user: 'ada' }, 1_000);
 * await input.watermark(59_999);
 */
export interface TestInput<T> {
  /**
   * Sends one record. `time` is its event time in milliseconds since 1970, unless `withWatermarks` assigns
   * one.
   */
  send(record: T, time?: number): Promise<void>;
  /**
   * Sends the records as one batch, so `withWatermarks` advances the watermark only after the last. `timeOf`
   * returns each record's event time.
   */
  sendAll(records: Iterable<T>, timeOf?: (record: T) => number): Promise<void>;
  /** Advances the input's watermark to `time`, in milliseconds since 1970. */
  watermark(time: number): Promise<void>;
}

/**
 * A test output replaces a sink.
 *
 * @example
 * expect(output.take()).toEqual([{ user: 'ada', views: 1 }]);
 */
export interface TestOutput<T> {
  /** All records so far. A crash removes those since the last checkpoint, as with an exactly-once sink. */
  readonly records: readonly T[];
  /** Returns the records that have arrived since the last call of `take`. */
  take(): T[];
}

/**
 * The controls for the clock, checkpoints and crashes of a job under test.
 *
 * @example
 * await test.advanceClock('30m');
 * await test.checkpoint();
 * await test.crash({ parallelism: 2 });
 * await test.close();
 */
export interface TestControls<Code> {
  /** The current processing time, in milliseconds since 1970. */
  readonly now: number;
  /** Advances the clock, and fires the processing-time timers that become due, each at its own time. */
  advanceClock(by: Duration): Promise<void>;
  /** Waits for work in progress, takes a checkpoint, and commits the sinks' output. */
  checkpoint(): Promise<void>;
  /**
   * Restores the last checkpoint, or starts from nothing if there is none, and replays everything sent since.
   */
  crash(options?: RunOptions): Promise<void>;
  /**
   * Takes a checkpoint and restores from it, as an upgrade does. It rejects if the new code does not fit the
   * state.
   */
  restart(options?: RestartOptions<Code>): Promise<void>;
  /** Ends every input, waits for the job to finish, and takes the last checkpoint. */
  end(): Promise<void>;
  /** Closes the steps and deletes the checkpoints. Call it last, also after a failure. */
  close(): Promise<void>;
}

/** Returns only the driver's public controls, bound to it, so that `onTestFinished(test.close)` works. @internal */
export function controlsOf<Code>(driver: TestControls<Code>): TestControls<Code> {
  return {
    get now() {
      return driver.now;
    },
    advanceClock: (by) => driver.advanceClock(by),
    checkpoint: () => driver.checkpoint(),
    crash: (options) => driver.crash(options),
    restart: (options) => driver.restart(options),
    end: () => driver.end(),
    close: () => driver.close(),
  };
}
