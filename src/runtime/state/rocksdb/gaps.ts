import type { Bytes, Row } from './database.js';
import { justAfter, PAST_PARTS } from './row-format.js';
import type { RowRange } from './row-range.js';

/** The number is prime, so that each of several ranges that are emptied in turn gets its gap. */
const REMOVALS_PER_SEARCH = 61;
const GAPS_MAX = 16;

/** A gap has no live row from `start`, inclusive, to `end`, exclusive. */
interface Gap {
  start: Bytes;
  end: Bytes;
  /** `removed` is the deleted row around which the gap was found. */
  readonly removed: Bytes;
}

/**
 * A scan iterates over each deleted row until a compaction has removed it. `RowRange` avoids the deleted rows
 * at its two ends. `Gaps` finds the runs of deleted rows between live ones, and lets scans skip them.
 */
export class Gaps {
  readonly #range: RowRange;
  /** The gaps are ordered oldest first, and never overlap. */
  #gaps: Gap[] = [];
  #removals = 0;

  constructor(range: RowRange) {
    this.#range = range;
  }

  /** Records a removal. The row must already be deleted from RocksDB. */
  onRemove(removed: Bytes): void {
    if (++this.#removals % REMOVALS_PER_SEARCH !== 0) return;
    const { prefix } = this.#range;
    const [below] = this.rows(prefix, removed, 1, true);
    const [above] = this.rows(removed, prefix + PAST_PARTS, 1, false);
    const start = below ? justAfter(below.key) : prefix;
    const end = above?.key ?? prefix + PAST_PARTS;
    const others = this.#gaps.filter((gap) => gap.end <= start || gap.start >= end);
    this.#gaps = [...others.slice(1 - GAPS_MAX), { start, end, removed }];
  }

  /** A gap that gets a row shrinks to the side on which the deleted rows lie. */
  onPut(key: Bytes): void {
    const gap = this.#gaps.find(({ start, end }) => key >= start && key < end);
    if (!gap) return;
    if (key > gap.removed) gap.end = key;
    else gap.start = justAfter(key);
  }

  /** Works like `RowRange.rows`, but the caller must not write while it iterates. */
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
