import type { Bytes, Row } from './database.js';
import { justAfter, PAST_PARTS } from './row-format.js';
import type { RowRange } from './row-range.js';

/** A prime, so that each of several places that are emptied in turn gets its gap. */
const REMOVALS_PER_PROBE = 61;
const GAPS_MAX = 16;

/** No row lies from `start` up to, but without, `end`. */
interface Gap {
  start: Bytes;
  end: Bytes;
  /** The deleted row around which the gap was found. */
  readonly removed: Bytes;
}

/**
 * A scan passes over each deleted row until a compaction has taken it away. `RowRange` avoids those at its two
 * ends. This finds the places between live rows where many are deleted, and lets scans leap over them.
 */
export class Gaps {
  readonly #range: RowRange;
  /** The oldest comes first. No two overlap. */
  #gaps: Gap[] = [];
  #removals = 0;

  constructor(range: RowRange) {
    this.#range = range;
  }

  /** The row must have left RocksDB by now. */
  noteRemoval(removed: Bytes): void {
    if (++this.#removals % REMOVALS_PER_PROBE !== 0) return;
    const { prefix } = this.#range;
    const [below] = this.rows(prefix, removed, 1, true);
    const [above] = this.rows(removed, prefix + PAST_PARTS, 1, false);
    const start = below ? justAfter(below.key) : prefix;
    const end = above?.key ?? prefix + PAST_PARTS;
    const others = this.#gaps.filter((gap) => gap.end <= start || gap.start >= end);
    this.#gaps = [...others.slice(1 - GAPS_MAX), { start, end, removed }];
  }

  /** A gap that gets a row shrinks to the side on which the deleted rows lie. */
  notePut(key: Bytes): void {
    const gap = this.#gaps.find(({ start, end }) => key >= start && key < end);
    if (!gap) return;
    if (key > gap.removed) gap.end = key;
    else gap.start = justAfter(key);
  }

  /** As `RowRange.rows`, for a reader that writes nothing meanwhile. */
  *rows(start: Bytes, end: Bytes, pageRows: number, reverse: boolean): Generator<Row> {
    const spans = this.#spansBetweenGaps(start, end);
    if (reverse) for (const span of spans.reverse()) yield* this.#range.rowsInReverse(...span, pageRows);
    else for (const span of spans) yield* this.#range.rows(...span, pageRows);
  }

  #spansBetweenGaps(start: Bytes, end: Bytes): [start: Bytes, end: Bytes][] {
    const inside = this.#gaps.filter((gap) => gap.end > start && gap.start < end && gap.start < gap.end);
    const spans: [Bytes, Bytes][] = [];
    for (const gap of inside.sort((a, b) => (a.start < b.start ? -1 : 1))) {
      spans.push([start, gap.start]);
      start = gap.end;
    }
    return [...spans, [start, end]];
  }
}
