// A stall is a call into the job's code that takes long. It may be slow, or it may never end.
import { formatSpan } from '../../support/figures.js';

/**
 * A call counts as a stall from this duration on. A stall is named if a checkpoint times out or a task does
 * not stop.
 */
export const STALL_MS_MIN = 1_000;
/** A stall of this duration is also named in the log and in the diagnosis. */
export const STALL_WARNING_MS = 10_000;

export interface Stall {
  /** The message is one sentence that names the step, its line and the duration. */
  readonly message: string;
  readonly ms: number;
}

/** `label` is the step with its line, as `labelOf` returns it. */
export function describeWait(label: string, hook: string, ms: number): string {
  return `${label} has not returned from ${hook} for ${formatSpan(ms)}.`;
}
