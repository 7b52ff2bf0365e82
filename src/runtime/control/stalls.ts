// A stall is a call into the job's code that takes long. It may be slow, or it may never end.
import { formatSpan } from '../../support/figures.js';

/** A shorter call is no stall. A longer one is named if a checkpoint times out or a task does not stop. */
export const STALL_MS_MIN = 1_000;
/** From here on, a stall is named in the log and in the diagnosis. */
export const STALL_WARNING_MS = 10_000;

export interface Stall {
  /** One sentence that names the step, its line and the time. */
  readonly message: string;
  readonly ms: number;
}

/** `label` is the step with its line, as `labelOf` gives it. */
export function describeWait(label: string, hook: string, ms: number): string {
  return `${label} has not returned from ${hook} for ${formatSpan(ms)}.`;
}
