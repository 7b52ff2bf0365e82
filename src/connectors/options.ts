import { checkOptionNames } from '../api/checks.js';
import { InputError } from '../support/errors.js';
import { show } from '../support/record-text.js';

export interface OptionRule {
  /** `expected` completes the sentence "... must be". */
  readonly expected: string;
  readonly accepts: (value: unknown) => boolean;
}

/**
 * Validates a connector's options at run time, since jobs are compiled without a type check and parameters
 * are strings.
 */
export function checkOptions<Options extends object>(
  connector: string,
  options: Options,
  rules: Readonly<Record<keyof Options & string, OptionRule>>,
): void {
  checkOptionNames(options, Object.keys(rules), connector);
  for (const [name, { expected, accepts }] of Object.entries<OptionRule>(rules)) {
    const value: unknown = Reflect.get(options, name);
    if (accepts(value)) continue;
    const found = value === undefined ? 'is missing' : `is ${show(value)}`;
    const advice = typeof value === 'string' && accepts(Number(value)) ? ' Convert it with Number().' : '';
    throw new InputError(`${connector}: "${name}" must be ${expected}, but ${found}.${advice}`);
  }
}

export function optional({ expected, accepts }: OptionRule): OptionRule {
  return { expected, accepts: (value) => value === undefined || accepts(value) };
}

export function oneOf(choices: readonly string[]): OptionRule {
  return {
    expected: `one of ${choices.map(show).join(', ')}`,
    accepts: (value) => typeof value === 'string' && choices.includes(value),
  };
}

export function someText(expected: string): OptionRule {
  return { expected, accepts: (value) => typeof value === 'string' && value.trim() !== '' };
}
