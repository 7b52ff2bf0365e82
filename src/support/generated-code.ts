// All code that StreamJob generates is compiled here. Generated code must never contain a user's text as code:
// a field's name enters only through `literal`, and functions and values enter as bindings.
import { writeSync } from 'node:fs';
import { InputError } from './errors.js';

/** `off` selects the plain path, which is the reference for the compiled one. `print` shows the code on stderr. */
export const COMPILE_VARIABLE = 'STREAMJOB_COMPILE';

const STDERR = 2;

let compiledCount = 0;

/** Returns whether chains, decoders and encoders are compiled. Callers ask when they are created. */
export function isCompiling(): boolean {
  return compileMode() !== 'off';
}

/** Returns the variable's value, or throws if that is invalid. An empty variable counts as unset. */
export function compileMode(): 'on' | 'off' | 'print' {
  const mode = process.env[COMPILE_VARIABLE] || 'on';
  if (mode === 'on' || mode === 'off' || mode === 'print') return mode;
  throw new InputError(
    `${COMPILE_VARIABLE} is ${literal(mode)}. Set it to on, off or print, or leave it unset.`,
  );
}

/** Writes the text to stderr if the mode is `print`. */
export function printIfRequested(text: string): void {
  if (compileMode() === 'print') writeSync(STDERR, text);
}

/** Returns a string literal with exactly this text. */
export function literal(text: string): string {
  return JSON.stringify(text);
}

/**
 * Runs `body` as the body of a function in which each of the `bindings` is a constant, and returns its result.
 * `title` says what the code is for when it is printed.
 */
export function compile(
  title: string,
  body: string,
  bindings: Readonly<Record<string, unknown>> = {},
): unknown {
  printIfRequested(`// ${literal(title)}\n${body}\n\n`);
  return evaluate(body, bindings);
}

/** Works like `compile`, but never prints, for code that was not generated from a template. */
export function evaluate(body: string, bindings: Readonly<Record<string, unknown>> = {}): unknown {
  // The counter makes each source text unique, since V8 shares the code and type feedback of equal texts.
  const code = `'use strict'; const { ${Object.keys(bindings).join(', ')} } = bindings;\n${body}\n// ${++compiledCount}`;
  // oxlint-disable-next-line typescript/no-implied-eval, no-new-func -- The body holds no code of the user's.
  return (new Function('bindings', code) as (given: typeof bindings) => unknown)(bindings);
}
