import { fstatSync, write } from 'node:fs';
import { promisify } from 'node:util';
import { sleep, systemClock } from '../../support/clock.js';
import { codeOf, InputError } from '../../support/errors.js';
import { withMachineLock } from './machine-lock.js';

/** A write of up to PIPE_BUF bytes to a pipe is atomic. */
const ATOMIC_BYTES = process.platform === 'linux' ? 4096 : 512;
const RETRY_DELAY_MS_MAX = 50;
const LF = 0x0a;

/** `streamjob run` recognises by this message that the reader of its output has exited. */
export const OUTPUT_CLOSED = 'Cannot print: standard output was closed.';

const writeSome = promisify(write);

/**
 * A `LineOutput` writes lines to a descriptor that other threads and processes write to as well. It bypasses
 * `process.stdout`, which in a worker thread reports a write as done while it is still in memory.
 */
export class LineOutput {
  readonly #descriptor: number;
  readonly #signal: AbortSignal;
  /** The name is undefined for a regular file, where a write of any size is atomic. */
  readonly #lockName: string | undefined;

  constructor(descriptor: number, signal: AbortSignal) {
    const stats = fstatSync(descriptor);
    this.#descriptor = descriptor;
    this.#signal = signal;
    this.#lockName = stats.isFile() ? undefined : `streamjob-output-${stats.dev}-${stats.ino}`;
  }

  /** Writes `lines`, which must end in a line break. Resolves once the system has accepted all of it. */
  async write(lines: string): Promise<void> {
    const bytes = Buffer.from(lines);
    if (this.#lockName === undefined) return this.#writeAll(bytes);

    // The lock keeps long lines whole. Atomic chunks keep short lines whole even against a logger or a kill.
    await withMachineLock(this.#lockName, this.#signal, async () => {
      for (const chunk of chunksOf(bytes)) {
        this.#signal.throwIfAborted();
        await this.#writeAll(chunk);
      }
    });
  }

  async #writeAll(bytes: Buffer): Promise<void> {
    let delayMs = 0;
    for (let offset = 0; offset < bytes.length;) {
      try {
        offset += (await writeSome(this.#descriptor, bytes, offset)).bytesWritten;
        delayMs = 0;
      } catch (error) {
        if (codeOf(error) === 'EPIPE') throw new InputError(OUTPUT_CLOSED);
        if (codeOf(error) !== 'EAGAIN') throw error;
        // The reader is behind. A line that has been started is finished, even if the subtask has ended.
        if (offset === 0) this.#signal.throwIfAborted();
        delayMs = Math.min(delayMs + 1, RETRY_DELAY_MS_MAX);
        await sleep(systemClock, delayMs);
      }
    }
  }
}

/** Yields chunks of as many whole lines as one atomic write holds, or else of one long line. */
function* chunksOf(lines: Buffer): Iterable<Buffer> {
  for (let start = 0; start < lines.length;) {
    const lastFitting = lines.lastIndexOf(LF, start + ATOMIC_BYTES - 1);
    const end = (lastFitting >= start ? lastFitting : lines.indexOf(LF, start)) + 1;
    yield lines.subarray(start, end);
    start = end;
  }
}
