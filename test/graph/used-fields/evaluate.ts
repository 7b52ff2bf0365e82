/** Evaluates an expression in strict mode, so that a function has exactly the text that a test gives it. */
export function evaluate(text: string, names: Record<string, unknown> = {}) {
  // oxlint-disable-next-line typescript/no-implied-eval, no-new-func -- The text is the test's own.
  return new Function(...Object.keys(names), `'use strict'; return (${text});`)(...Object.values(names));
}
