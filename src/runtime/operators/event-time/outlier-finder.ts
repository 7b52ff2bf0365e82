import { show } from '../../../support/record-text.js';

/** A later record continues the stream if it is this many times nearer to it than the suspect is. */
const NEARNESS = 50;
/** A suspect is an outlier at the upper balance, and part of the stream at the lower one. */
const BALANCE_OF_OUTLIER = 2;
const BALANCE_OF_GAP = -100;

/** An outlier is a record that is dated far ahead of those before and after it. */
export interface Outlier {
  /** `record` is the record as text, short enough for a message. */
  readonly record: string;
  readonly time: number;
  /** `streamTime` is the time of the records around the outlier. */
  readonly streamTime: number;
}

interface Suspect {
  readonly time: number;
  /** `record` is the record's index in the current batch, or its text once that batch has been passed on. */
  record: number | string;
  /** The balance counts the later records that continue the stream, minus those that do not. */
  balance: number;
}

/** Tells an outlier from a gap in one split: after an outlier, the stream continues where it was. */
export class OutlierFinder {
  readonly #jumpMs: number;
  /** The stream's time is the newest time, suspects and outliers aside. */
  #streamTime: number;
  #suspect: Suspect | undefined;

  /** A record is suspected if it is more than `jumpMs` ahead of the stream. */
  constructor(jumpMs: number, streamTime = -Infinity) {
    this.#jumpMs = jumpMs;
    this.#streamTime = streamTime;
  }

  /** Returns the first outlier that this batch proves. `newest` is the greatest of `times`. */
  find(records: readonly unknown[], times: readonly number[], newest: number): Outlier | undefined {
    if (!this.#suspect && newest - this.#streamTime <= this.#jumpMs) {
      this.#streamTime = Math.max(this.#streamTime, newest);
      return undefined;
    }
    const textOf = ({ record }: Suspect): string =>
      typeof record === 'string' ? record : show(records[record]);

    let outlier: Outlier | undefined;
    for (let index = 0; index < times.length; index++) {
      const proven = this.#weigh(times[index] as number, index);
      if (proven) outlier ??= { record: textOf(proven), time: proven.time, streamTime: this.#streamTime };
    }
    if (this.#suspect) this.#suspect.record = textOf(this.#suspect);
    return outlier;
  }

  /**
   * Prepares for the next split to continue this one. A suspect that later records have followed becomes part
   * of the stream.
   */
  endSplit(): void {
    if (!this.#suspect || this.#suspect.balance >= 0) return;
    this.#streamTime = this.#suspect.time;
    this.#suspect = undefined;
  }

  /** Returns the suspect, if a record at this time proves it to be an outlier. */
  #weigh(time: number, index: number): Suspect | undefined {
    const suspect = this.#suspect;
    if (time - (suspect?.time ?? this.#streamTime) > this.#jumpMs) {
      if (suspect && suspect.balance <= 0) this.#streamTime = suspect.time;
      this.#suspect = { time, record: index, balance: 0 };
      return undefined;
    }
    if (!suspect) {
      this.#streamTime = Math.max(this.#streamTime, time);
      return undefined;
    }

    // A split's first record is compared with the first one that lies far behind it.
    if (this.#streamTime === -Infinity && suspect.time - time > this.#jumpMs) this.#streamTime = time;
    const jumpMs = suspect.time - this.#streamTime;
    const continues = jumpMs < Infinity && Math.abs(time - this.#streamTime) * NEARNESS <= jumpMs;
    suspect.balance += continues ? 1 : -1;
    if (suspect.balance > BALANCE_OF_GAP && suspect.balance < BALANCE_OF_OUTLIER) return undefined;

    this.#suspect = undefined;
    if (suspect.balance > 0) return suspect;
    this.#streamTime = Math.max(suspect.time, time);
    return undefined;
  }
}
