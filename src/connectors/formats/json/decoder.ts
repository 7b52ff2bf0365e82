// This folder reads and writes JSON. `parseJson` defines what a text means. The decoder learns the shapes of
// its input and generates a scanner for them, which leaves all that is unusual to `parseJson`.
import { isUtf8 } from 'node:buffer';
import { isCompiling } from '../../../support/generated-code.js';
import type { LineScanner } from '../bytes/runs.js';
import { bytes, cursor, loadRange, WINDOW_BYTES, windowLength } from '../bytes/window.js';
import { CR, LF, LineEnds } from '../row-ends.js';
import { compileScanner, type Scan } from './decoder-code.js';
import { TextShape } from './text-shape.js';

/** After this many misses, the scanner is generated again with what they have shown. */
const MISSES_PER_ROUND = 16;
const SCANNERS_MAX = 32;
/** A miss costs several times what a hit saves, so a round with fewer hits than this is followed by a pause. */
const HITS_PER_ROUND_MIN = 4 * MISSES_PER_ROUND;
const PAUSE_MAX = 8_192;
const SPACE = 0x20;

const lineEnds = new LineEnds();

/** A `JsonDecoder` decodes JSON values from UTF-8, as long as `parseJson` would have nothing to report. */
export class JsonDecoder implements LineScanner {
  scan: Scan = () => undefined;
  readonly #usedFields: readonly string[] | undefined;
  readonly #isCompiling = isCompiling();
  readonly #shape = new TextShape();
  #compiledVersion = 0;
  #scannerCount = 0;
  #hits = 0;
  #misses = 0;
  /** This many values are still to be left to the plain path without a try. */
  #pause = 0;
  #nextPause = 0;

  /** With `usedFields`, the other top-level fields of an object are checked, but may be left out. */
  constructor(usedFields?: readonly string[]) {
    this.#usedFields = usedFields;
  }

  /**
   * Returns the value in this range, or undefined if the caller must use `parseJson`. It is quickest for
   * successive ranges of one buffer, whose bytes must not change meanwhile.
   */
  decode(source: Buffer, start: number, end: number): unknown {
    if (end - start > WINDOW_BYTES || !this.accepts()) return undefined;
    const first = loadRange(source, start, end);
    let last = first + end - start;
    while (last > first && (bytes[last - 1] === LF || bytes[last - 1] === CR || bytes[last - 1] === SPACE))
      last--;
    // The scanner may run on into the next range, and then does not end here.
    const value = this.scan(first);
    if (value !== undefined && cursor.end === last) {
      this.#hits++;
      return value;
    }
    this.#onMiss(first, last);
    return undefined;
  }

  accepts(): boolean {
    if (this.#pause === 0) return this.#isCompiling;
    this.#pause--;
    return false;
  }

  onRun(count: number, failedAt: number | undefined): void {
    this.#hits += count;
    if (failedAt === undefined) return;
    const end = lineEnds.find(bytes, failedAt, windowLength());
    if (end > failedAt) this.#onMiss(failedAt, end);
  }

  #onMiss(start: number, end: number): void {
    if (this.#scannerCount < SCANNERS_MAX) this.#learn(bytes.subarray(start, end));
    if (++this.#misses < MISSES_PER_ROUND) return;

    if (this.#compiledVersion !== this.#shape.version) {
      this.scan = compileScanner(this.#shape, this.#usedFields);
      this.#compiledVersion = this.#shape.version;
      this.#scannerCount++;
    }
    const isPoor = this.#hits < HITS_PER_ROUND_MIN;
    this.#pause = isPoor ? this.#nextPause : 0;
    this.#nextPause = isPoor ? Math.min(2 * this.#nextPause + MISSES_PER_ROUND, PAUSE_MAX) : 0;
    this.#hits = this.#misses = 0;
  }

  #learn(sample: Buffer): void {
    if (!isUtf8(sample)) return;
    const text = sample.toString();
    try {
      JSON.parse(text);
    } catch {
      return;
    }
    this.#shape.learn(text);
  }
}
