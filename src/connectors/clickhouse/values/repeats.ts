// JSON repeats an object for each reference to it, which a column without a fixed depth lets multiply.
import { InputError } from '../../../support/errors.js';
import { show } from '../../../support/record-text.js';
import { hasTooManyRepeats, REPEATS_ADVICE, REPEATS_PROBLEM } from '../../../support/shared-references.js';
import type { Field, TypeRule } from './rule.js';

/** A type with no fixed form, or with collections that may lie within each other. */
const MAY_MULTIPLY = /\b(JSON|Object|Dynamic)\b|\b(Array|Map|Nested)\(.*\b(Array|Map|Nested)\(/s;

/** Takes the rule of a whole column. */
export function withLimitedRepeats(rule: TypeRule, { path, column }: Field): TypeRule {
  if (!MAY_MULTIPLY.test(column.type)) return rule;
  return {
    ...rule,
    encode(value) {
      if (!hasTooManyRepeats(value)) return rule.encode(value);
      throw new InputError(`clickhouseSink: the field ${show(path)} ${REPEATS_PROBLEM}. ${REPEATS_ADVICE}`);
    },
  };
}
