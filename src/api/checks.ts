// Jobs are compiled without a type check, so the API checks its own arguments. In each check, `what` names
// the argument and begins the error message.
import { closestName } from '../config/suggest.js';
import { InputError } from '../support/errors.js';
import { isThenable } from '../support/promises.js';
import { redact } from '../support/secrets.js';
import { addJobWarning } from './warnings.js';

const LABEL_LENGTH_MAX = 200;
const SHOWN_LENGTH_MAX = 60;

export function checkFunction(value: unknown, what: string, advice = ''): void {
  if (typeof value !== 'function') {
    throw new InputError(`${what} must be a function, but is ${describeValue(value)}.`);
  }
  if (value.constructor.name.startsWith('Async')) {
    throw new InputError(
      `${what} must not be async: nothing would wait for its promise. ${advice}`.trimEnd(),
    );
  }
}

export function checkName(value: unknown, what: string): void {
  if (typeof value === 'string' && value.trim() !== '' && value.length <= LABEL_LENGTH_MAX) return;
  throw new InputError(
    `${what} must be text of 1 to ${LABEL_LENGTH_MAX} characters, but is ${describeValue(value)}.`,
  );
}

/** Rejects a value that is not an object, and any option that would be ignored. */
export function checkOptionNames(options: unknown, known: readonly string[], what: string): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new InputError(`${what} takes { ${known.join(', ')} }, but got ${describeValue(options)}.`);
  }
  if (isThenable(options) || options instanceof Map) {
    addJobWarning(`${what} ignores what is in ${describeValue(options)}. Give it a plain object of options.`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const closest = closestName(unknown, known);
  const advice = closest ? `Did you mean "${closest}"?` : `Its options are ${known.join(', ')}.`;
  throw new InputError(`${what} has no option "${unknown}". ${advice}`);
}

/** Describes any value briefly enough for a message, with secrets redacted. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(shortened(redact(value)));
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'symbol') return 'a symbol';
  if (typeof value === 'bigint') return `the bigint ${shortened(String(value))}n`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return 'an array';
  if (isThenable(value)) return 'a promise';
  if (value instanceof Date && Number.isNaN(value.getTime())) return 'an invalid Date';

  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null) return 'an object without a prototype';
  // Iterators and instances of anonymous classes have no class name.
  const className = (prototype.constructor as { name?: string } | undefined)?.name;
  return !className || className === 'Object' ? 'an object' : `an instance of ${className}`;
}

function shortened(text: string): string {
  return text.length > SHOWN_LENGTH_MAX ? `${text.slice(0, SHOWN_LENGTH_MAX)}…` : text;
}
