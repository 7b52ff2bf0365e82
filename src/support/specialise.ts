let copies = 0;

/**
 * Compiles a fresh copy of a function, which must use nothing but its arguments and JavaScript's globals.
 *
 * V8 learns what a call site meets, and inlines a callee only if it is always the same. A loop that all
 * steps share meets every user function and every shape of record, but a step's own copy meets one.
 */
export function specialise<Loop extends (...args: never[]) => unknown>(loop: Loop): Loop {
  // The counter makes each source text unique, since V8 shares the code of equal texts.
  const code = `'use strict'; return ${loop.toString()} // ${++copies}`;
  // oxlint-disable-next-line typescript/no-implied-eval, no-new-func -- it holds no text of the user's
  return (new Function(code) as () => Loop)();
}
