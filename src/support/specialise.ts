import { evaluate } from './generated-code.js';

/**
 * Compiles a fresh copy of a function, which must use nothing but its arguments and JavaScript's globals.
 *
 * V8 learns what a call site meets, and inlines a callee only if it is always the same. A loop that all
 * steps share meets every user function and every shape of record, but a step's own copy meets one.
 */
export function specialise<Loop extends (...args: never[]) => unknown>(loop: Loop): Loop {
  return evaluate(`return ${loop.toString()}`) as Loop;
}
