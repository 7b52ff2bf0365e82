import { fstatSync, write } from 'node:fs';
import { promisify } from 'node:util';
import { sleep, systemClock } from '../../support/clock.js';
import { codeOf, InputError } from '../../support/errors.js';
import { withMachineLock } from './machine-lock.js';

/** PIPE_BUF: a pipe takes this much whole or not at all. */
const ATOMIC_BYTES = process.platform === 'linux' ? 4096 : 512;
const PAUSE_MS_MAX = 50;
const LF = 0x0a;

/** `streamjob run` knows by this that its reader has left. */
export const OUTPUT_CLOSED = 'Cannot print: standard output was closed.';

const writeSome = promisify(write);

/**
 * Writes lines to a descriptor that other threads and processes write to as well. It goes past
 * `process.stdout`, which in a worker thread reports a write as done while it is still in memory.
 */
export class LineOutput {
  readonly #descriptor: number;
  readonly #signal: AbortSignal;
  /** Undefined for a regular file, which takes a write of any size whole. */
  readonly #lockName: string | undefined;

  constructor(descriptor: number, signal: AbortSignal) {
    const stats = fstatSync(descriptor);
    this.#descriptor = descriptor;
    this.#signal = signal;
    this.#lockName = stats.isFile() ? undefined : `streamjob-output-${stats.dev}-${stats.ino}`;
  }

  /** `lines` ends in a line break. Resolves once the system has taken all of it. */
  async write(lines: string): Promise<void> {
    const bytes = Buffer.from(lines);
    if (this.#lockName === undefined) return this.#writeAll(bytes);

    // The lock keeps long lines whole. Small pieces keep the others whole against a log or a kill too.
    await withMachineLock(this.#lockName, this.#signal, async () => {
      for (const piece of piecesOf(bytes)) {
        this.#signal.throwIfAborted();
        await this.#writeAll(piece);
      }
    });
  }

  async #writeAll(bytes: Buffer): Promise<void> {
    let pauseMs = 0;
    for (let offset = 0; offset < bytes.length;) {
      try {
        offset += (await writeSome(this.#descriptor, bytes, offset)).bytesWritten;
        pauseMs = 0;
      } catch (error) {
        if (codeOf(error) === 'EPIPE') throw new InputError(OUTPUT_CLOSED);
        if (codeOf(error) !== 'EAGAIN') throw error;
        // The reader is behind. A line that is begun is finished, also by a subtask that has ended.
        if (offset === 0) this.#signal.throwIfAborted();
        pauseMs = Math.min(pauseMs + 1, PAUSE_MS_MAX);
        await sleep(systemClock, pauseMs);
      }
    }
  }
}

/** As many whole lines as one atomic write holds, or else one long line. */
function* piecesOf(lines: Buffer): Iterable<Buffer> {
  for (let start = 0; start < lines.length;) {
    const lastFitting = lines.lastIndexOf(LF, start + ATOMIC_BYTES - 1);
    const end = (lastFitting >= start ? lastFitting : lines.indexOf(LF, start)) + 1;
    yield lines.subarray(start, end);
    start = end;
  }
}
