// A blocked thread cannot report by itself. Another thread pauses it through the inspector, and has it make
// one call.
import { currentOrigin, stepOf } from '../operators/code-origin.js';
import { userPlaceIn } from './job-failure.js';

const HOOK_NAME = 'streamjob.paused';
const FRAMES_MAX = 200;

/** These parameters make the inspector's `Runtime.evaluate` call the hook. */
export const PAUSED_CALL = { expression: `globalThis[Symbol.for('${HOOK_NAME}')]?.()`, returnByValue: true };

export interface ThreadLocation {
  readonly stepId?: number | undefined;
  /** `place` is the innermost line of the job's own code. */
  readonly place?: string | undefined;
}

/** Sets what this thread does when it has been paused. The result goes to the thread that paused it. */
export function whenPaused(respond: (location: ThreadLocation) => unknown): void {
  Reflect.set(globalThis, Symbol.for(HOOK_NAME), () => {
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = FRAMES_MAX;
    const { stack } = new Error();
    Error.stackTraceLimit = stackTraceLimit;
    return respond({ stepId: stepOf(currentOrigin())?.id, place: userPlaceIn(stack) });
  });
}
