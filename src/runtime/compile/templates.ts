// This folder compiles steps into loops. V8 learns what each call site meets, and inlines a callee only if it is
// always the same, so each step gets code of its own. The operators stay the reference for what that code does.
//
// `segment.ts` compiles consecutive stateless steps into one loop, and `keyed-loops.ts` the loops of the steps that
// have state. This file has what their templates share. A user's functions enter the code only as bindings.
import { partsOfGuard } from '../../api/synchronous.js';
import { compile } from '../../support/generated-code.js';

/** A template collects the values that its code names, and compiles that code. */
export class Template {
  readonly #bindings: Record<string, unknown>;

  constructor(bindings: Readonly<Record<string, unknown>> = {}) {
    this.#bindings = { ...bindings };
  }

  /** Makes the value a constant of the code, and returns its name. */
  bind(name: string, value: unknown): string {
    this.#bindings[name] = value;
    return name;
  }

  /**
   * Returns code that calls a user's function, and declares `result`. The guard against promises is spelled out,
   * since V8 inlines only so much into one function, and that should be the user's code.
   */
  call(result: string, name: string, guarded: (...args: never[]) => unknown, args: string): string {
    const parts = partsOfGuard(guarded);
    if (!parts) return `const ${result} = ${this.bind(name, guarded)}(${args});`;
    const callee = this.bind(name, parts.userFunction);
    const call =
      parts.owner === undefined
        ? `${callee}(${args})`
        : `${callee}.call(${this.bind(`${name}Owner`, parts.owner)}, ${args})`;
    return `const ${result} = ${call};
      if (${isThenable(result)}) ${this.bind(`${name}GavePromise`, parts.onPromise)}(${result});`;
  }

  compile(title: string, code: string): unknown {
    return compile(title, indented(code), this.#bindings);
  }
}

/** Joins the code that `write` returns for each item. */
export function each<Item>(items: readonly Item[], write: (item: Item, index: number) => string): string {
  return items.map(write).join('\n');
}

function isThenable(value: string): string {
  return `(typeof ${value} === 'object' ? ${value} !== null : typeof ${value} === 'function') && typeof ${value}.then === 'function'`;
}

/** Indents the code by its braces, since nested templates do not know their depth. */
function indented(code: string): string {
  let depth = 0;
  return code
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '')
    .map((line) => {
      if (line.startsWith('}')) depth--;
      const indent = '  '.repeat(depth);
      if (line.endsWith('{')) depth++;
      return indent + line;
    })
    .join('\n');
}
