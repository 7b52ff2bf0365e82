import type { AlignedWindows } from '../../../api/windows.js';

/** A stretch of time in which no window starts or ends, so that all its records are in the same windows. */
export interface Slice {
  readonly start: number;
  readonly end: number;
  /** The starts of its earliest and latest windows. Between two windows, the first is past the last. */
  readonly first: number;
  readonly last: number;
}

export const NO_SLICE: Slice = { start: Number.NaN, end: Number.NaN, first: Number.NaN, last: Number.NaN };

export function sliceAt({ sizeMs, slideMs, offsetMs }: AlignedWindows, time: number): Slice {
  const whole = Math.floor(time);
  const remainder = (whole - offsetMs) % slideMs;
  const last = whole - (remainder < 0 ? remainder + slideMs : remainder);
  // A size that is no multiple of the slide makes a window end between two starts.
  const cut = last + (sizeMs % slideMs);
  const [start, end] = whole < cut ? [last, cut] : [cut, last + slideMs];
  return { start, end, first: last - (Math.ceil((sizeMs - (start - last)) / slideMs) - 1) * slideMs, last };
}

/** The start of the slice's first window whose last millisecond is after the time. It may be past the last. */
export function firstWindowAfter({ sizeMs, slideMs }: AlignedWindows, slice: Slice, time: number): number {
  const behindMs = time - (slice.first + sizeMs - 1);
  return behindMs < 0 ? slice.first : slice.first + (Math.floor(behindMs / slideMs) + 1) * slideMs;
}

export function checkedEventTime(time: number | undefined): number {
  if (time !== undefined && Number.isFinite(time)) return time;
  throw new Error('A record has no event time. Add .withWatermarks({ timestamp }) before keyBy.');
}
