// A position holds the numbers that a subtask has yet to emit. The positions of a job never overlap and leave
// no gap.

/** A `Progression` is `next`, `next + step`, and so on. */
interface Progression {
  readonly next: number;
  readonly step: number;
}

interface Remainder extends Progression {
  /** `end` is exclusive, and above `next`. */
  readonly end: number;
}

/** A `SequencePosition` is stored in checkpoints, so its shape is a stored format. */
export interface SequencePosition extends Progression {
  /**
   * `remainders` holds the numbers that are left from an earlier parallelism. All of them are below `next`.
   */
  readonly remainders: readonly Remainder[];
  /** `first` is the number at which the whole sequence began. Release 0.1.0 did not store it. */
  readonly first?: number;
}

export function interleave(from: number, parallelism: number): SequencePosition[] {
  return Array.from({ length: parallelism }, (_, subtask) => ({
    next: from + subtask,
    step: parallelism,
    remainders: [],
  }));
}

/** Ends every progression where the furthest one stands, and interleaves new ones from there. */
export function rescale(
  positions: readonly SequencePosition[],
  parallelism: number,
): readonly SequencePosition[] {
  if (positions.length === parallelism) return positions;

  const frontier = Math.max(...positions.map(({ next }) => next));
  const unemitted = positions
    .flatMap(({ next, step, remainders }) => [...remainders, { next, step, end: frontier }])
    .filter(({ next, end }) => next < end);
  return interleave(frontier, parallelism).map((position, subtask) => ({
    ...position,
    remainders: unemitted.filter((_, index) => index % parallelism === subtask),
  }));
}

export function isExhausted({ next, remainders }: SequencePosition, last: number): boolean {
  return next > last && remainders.every((remainder) => remainder.next > last);
}

export interface NumberBatch {
  readonly records: number[];
  readonly position: SequencePosition;
}

/**
 * Takes the smallest numbers of a position that is not exhausted: at most `countMax`, and none above `last`.
 */
export function take(position: SequencePosition, countMax: number, last: number): NumberBatch {
  if (position.remainders.length > 0) return takeRemainders(position, countMax, last);

  const { next, step } = position;
  const count = Math.min(countMax, Math.floor((last - next) / step) + 1);
  // oxlint-disable-next-line unicorn/no-new-array -- several times faster than Array.from or push
  const records = new Array<number>(count);
  for (let index = 0; index < count; index++) records[index] = next + index * step;
  return { records, position: { ...position, next: next + count * step } };
}

/**
 * Merges the remainders in order, since event time that is derived from the numbers must not run backwards in
 * a subtask.
 */
function takeRemainders(position: SequencePosition, countMax: number, last: number): NumberBatch {
  let remainders = position.remainders.map((remainder) => ({ ...remainder }));
  const records: number[] = [];
  while (records.length < countMax && remainders.length > 0) {
    const lowest = remainders.reduce((a, b) => (a.next < b.next ? a : b));
    if (lowest.next > last) break;
    records.push(lowest.next);
    lowest.next += lowest.step;
    if (lowest.next >= lowest.end) remainders = remainders.filter((remainder) => remainder !== lowest);
  }
  return { records, position: { ...position, remainders } };
}
