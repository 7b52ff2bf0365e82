import type { AlignedWindows } from '../../../api/windows/assigners.js';

/** A slice is an interval in which no window starts or ends, so all its records are in the same windows. */
export interface Slice {
  readonly start: number;
  readonly end: number;
  /**
   * `first` and `last` are the starts of the slice's earliest and latest windows. In a gap between windows,
   * `first` is past `last`.
   */
  readonly first: number;
  readonly last: number;
}

export const NO_SLICE: Slice = { start: Number.NaN, end: Number.NaN, first: Number.NaN, last: Number.NaN };

export function sliceAt({ sizeMs, slideMs, offsetMs }: AlignedWindows, time: number): Slice {
  const whole = Math.floor(time);
  const remainder = (whole - offsetMs) % slideMs;
  const last = whole - (remainder < 0 ? remainder + slideMs : remainder);
  // If the size is not a multiple of the slide, a window ends between two starts.
  const windowEnd = last + (sizeMs % slideMs);
  const [start, end] = whole < windowEnd ? [last, windowEnd] : [windowEnd, last + slideMs];
  return { start, end, first: last - (Math.ceil((sizeMs - (start - last)) / slideMs) - 1) * slideMs, last };
}

/**
 * Returns the start of the slice's first window whose last millisecond is after the time. The result may be
 * past `slice.last`.
 */
export function firstWindowAfter({ sizeMs, slideMs }: AlignedWindows, slice: Slice, time: number): number {
  const behindMs = time - (slice.first + sizeMs - 1);
  return behindMs < 0 ? slice.first : slice.first + (Math.floor(behindMs / slideMs) + 1) * slideMs;
}

export function checkedEventTime(time: number | undefined): number {
  if (time !== undefined && Number.isFinite(time)) return time;
  throw new Error('A record has no event time. Add .withWatermarks({ timestamp }) before keyBy.');
}
