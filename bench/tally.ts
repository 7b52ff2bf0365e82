// What every side reports about a run. bench/flink/Tally.java does the same on Flink.
import { writeSync } from 'node:fs';

/** The part of the events that runs before the clock starts. */
export const WARM_UP_SHARE = 0.25;

/** Each subtask of the source, or of a pipeline's sink, prints one such note after its part of the warm-up. */
export interface WarmNote {
  readonly warmAt: number;
}

/** Each sink subtask prints one such note once it has taken its last row. */
export interface EndNote {
  readonly endedAt: number;
  readonly rows: number;
  /** The checksum does not depend on the order of the rows. */
  readonly checksum: number;
}

/** Milliseconds since 1970 with a fraction, which other threads and processes can compare. */
export const now = (): number => performance.timeOrigin + performance.now();

export function note(content: object): void {
  writeSync(1, `${JSON.stringify(content)}\n`);
}

export function notesIn<Note>(output: string): Note[] {
  // What follows the last line break is not yet a whole note.
  return output
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line) as Note);
}

/** Takes in the low 32 bits of the number's whole part. */
export function fold(hash: number, field: number): number {
  const mixed = Math.imul(hash ^ field, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

/** Takes in the length and both ends. Every letter would cost more than most queries do. */
export function foldText(hash: number, text: string): number {
  return fold(hash, (text.length << 16) ^ (text.charCodeAt(0) << 8) ^ text.charCodeAt(text.length - 1));
}

export class Tally {
  #rows = 0;
  #checksum = 0;

  add(rowHash: number): void {
    this.#rows++;
    this.#checksum = (this.#checksum + rowHash) | 0;
  }

  end(): EndNote {
    return { endedAt: now(), rows: this.#rows, checksum: this.#checksum };
  }
}

export interface Answer {
  readonly rows: number;
  readonly checksum: number;
}

/** The measured time runs from the end of the warm-up to the last row. */
export interface Outcome extends Answer {
  readonly startedAt: number;
  readonly seconds: number;
}

export function outcomeOf(output: string): Outcome {
  const notes = notesIn<WarmNote | EndNote>(output);
  const starts = notes.filter((it) => 'warmAt' in it).map(({ warmAt }) => warmAt);
  const ends = notes.filter((it) => 'endedAt' in it);
  if (starts.length === 0 || ends.length === 0) throw new Error(`A run left no full report:\n${output}`);
  const startedAt = starts.reduce((sum, time) => sum + time) / starts.length;
  return {
    rows: ends.reduce((sum, { rows }) => sum + rows, 0),
    checksum: ends.reduce((sum, { checksum }) => (sum + checksum) | 0, 0),
    startedAt,
    seconds: (Math.max(...ends.map(({ endedAt }) => endedAt)) - startedAt) / 1_000,
  };
}
