// Which numbers a subtask has yet to emit. The shares of a job never overlap and leave no gap.

/** `next`, `next + step`, and so on. */
interface Run {
  readonly next: number;
  readonly step: number;
}

interface Remainder extends Run {
  /** Exclusive, and above `next`. */
  readonly end: number;
}

/** Kept in checkpoints, so its shape is part of the stored format. */
export interface Share extends Run {
  /** What runs of an earlier parallelism still owe. All of it lies below `next`. */
  readonly remainders: readonly Remainder[];
  /** The number at which the whole sequence began. Older checkpoints lack it. */
  readonly first?: number;
}

export function interleave(from: number, parallelism: number): Share[] {
  return Array.from({ length: parallelism }, (_, subtask) => ({
    next: from + subtask,
    step: parallelism,
    remainders: [],
  }));
}

/** Ends every run where the furthest one stands, and interleaves anew from there. */
export function rescale(shares: readonly Share[], parallelism: number): readonly Share[] {
  if (shares.length === parallelism) return shares;

  const frontier = Math.max(...shares.map(({ next }) => next));
  const owed = shares
    .flatMap(({ next, step, remainders }) => [...remainders, { next, step, end: frontier }])
    .filter(({ next, end }) => next < end);
  return interleave(frontier, parallelism).map((share, subtask) => ({
    ...share,
    remainders: owed.filter((_, index) => index % parallelism === subtask),
  }));
}

export function isSpent({ next, remainders }: Share, last: number): boolean {
  return next > last && remainders.every((remainder) => remainder.next > last);
}

export interface Taken {
  readonly records: number[];
  readonly position: Share;
}

/** The smallest numbers of a share that is not spent: at most `countMax`, and none above `last`. */
export function take(share: Share, countMax: number, last: number): Taken {
  if (share.remainders.length > 0) return takeRemainders(share, countMax, last);

  const { next, step } = share;
  const count = Math.min(countMax, Math.floor((last - next) / step) + 1);
  // oxlint-disable-next-line unicorn/no-new-array -- several times faster than Array.from or push
  const records = new Array<number>(count);
  for (let index = 0; index < count; index++) records[index] = next + index * step;
  return { records, position: { ...share, next: next + count * step } };
}

/** Merges them, since event time that is derived from the numbers must not run backwards in a subtask. */
function takeRemainders(share: Share, countMax: number, last: number): Taken {
  let remainders = share.remainders.map((remainder) => ({ ...remainder }));
  const records: number[] = [];
  while (records.length < countMax && remainders.length > 0) {
    const lowest = remainders.reduce((a, b) => (a.next < b.next ? a : b));
    if (lowest.next > last) break;
    records.push(lowest.next);
    lowest.next += lowest.step;
    if (lowest.next >= lowest.end) remainders = remainders.filter((remainder) => remainder !== lowest);
  }
  return { records, position: { ...share, remainders } };
}
