// This folder generates a decoder and an encoder for a schema. They handle valid values only, and refuse
// anything else without saying why: the caller then repeats the work with the plain codec of the folder
// above, which is the reference and words every error.
import { compile, isCompiling } from '../../../support/generated-code.js';

/** Deep values are refused, so that they stay whole and only the plain codec decides when the stack is full. */
export const CHECK_DEPTH = 'if (depth > 64) refuse();';
/** A schema that needs more code than this is left to the plain codec. */
const CODE_LENGTH_MAX = 256 * 1_024;

/** One error serves all refusals, since nobody reads it and a stack trace is expensive. */
const REFUSAL = new Error('The value is left to the plain codec.');

export function refuse(): never {
  throw REFUSAL;
}

/** A `Program` collects the functions and constants of one decoder or encoder. */
export class Program {
  readonly #bindings: Record<string, unknown> = { refuse };
  readonly #functions: string[] = [];
  #names = 0;
  #length = 0;

  /**
   * Compiles the function whose source `generate` returns. Returns undefined if compilation is off, or if the
   * schema is too large or too deep.
   */
  static compile(title: string, bindings: object, generate: (program: Program) => string): unknown {
    if (!isCompiling()) return undefined;
    const program = new Program();
    try {
      const main = generate(program);
      const body = [...program.#functions, `return ${main};`].join('\n');
      return compile(title, body, { ...bindings, ...program.#bindings });
    } catch (error) {
      if (error === REFUSAL || error instanceof RangeError) return undefined;
      throw error;
    }
  }

  /** Returns a new identifier. `kind` must not be a user's text. */
  name(kind: string): string {
    return `${kind}${this.#names++}`;
  }

  /** Returns the identifier of a new constant. */
  bind(kind: string, value: unknown): string {
    const name = this.name(kind);
    this.#bindings[name] = value;
    return name;
  }

  /** Adds a function, and returns its name. */
  define(name: string, parameters: string, lines: readonly string[]): string {
    const source = `function ${name}(${parameters}) {\n  ${lines.join('\n  ')}\n}`;
    this.#length += source.length;
    if (this.#length > CODE_LENGTH_MAX) refuse();
    this.#functions.push(source);
    return name;
  }
}
