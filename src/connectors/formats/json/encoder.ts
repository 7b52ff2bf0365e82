import { isCompiling } from '../../../support/generated-code.js';
import { beginRecord, REFUSED } from '../bytes/output.js';
import { compileWriter, type Write } from './encoder-code.js';
import { ShapeLearner } from './record-shape.js';
import { writeValue } from './write-values.js';

const SAMPLES_PER_ROUND = 32;
/** Each round of samples starts this many times later than the last, so a few writers cover any run. */
const ROUND_SPACING = 16;
/** After this many refusals in a row, only one record in this many is tried. */
const REFUSALS_MAX = 32;

/** A `JsonEncoder` writes records as UTF-8, as long as `toJson` would have nothing to report. */
export class JsonEncoder {
  readonly #isCompiling = isCompiling();
  readonly #learner = new ShapeLearner();
  #write: Write = writeValue;
  #compiledPartCount = 0;
  #writtenCount = 0;
  #roundEnd = SAMPLES_PER_ROUND;
  #refusals = 0;

  /**
   * Writes a record at `offset` and returns where it ends, or -1 if it does not fit or the caller must use
   * `toJson`. In both cases, any bytes from `offset` on may have been overwritten.
   */
  encode(record: unknown, bytes: Buffer, offset: number): number {
    if (!this.#isCompiling) return REFUSED;
    const isTried = this.#refusals < REFUSALS_MAX || this.#refusals % REFUSALS_MAX === 0;
    beginRecord(bytes, offset);
    const end = isTried ? this.#write(record, offset, 0) : REFUSED;
    if (end === REFUSED) {
      this.#refusals++;
      return end;
    }
    this.#refusals = 0;
    if (++this.#writtenCount > this.#roundEnd - SAMPLES_PER_ROUND) this.#sample(record);
    return end;
  }

  #sample(record: unknown): void {
    const learner = this.#learner;
    learner.learn(record);
    if (this.#writtenCount < this.#roundEnd) return;
    this.#roundEnd *= ROUND_SPACING;
    if (learner.partCount === this.#compiledPartCount) return;
    this.#compiledPartCount = learner.partCount;
    this.#write = compileWriter(learner.root);
  }
}
