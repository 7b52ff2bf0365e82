// The types of value that a spec field can hold. Each says what it `expects`, in words that serve error
// messages and the reference page alike, and carries the rules with which the API server checks it.
import * as z from 'zod';
import { toMilliseconds, type Duration } from '../duration.js';

const INT32_MAX = 2 ** 31 - 1;
const TEXT_LENGTH_MAX = 1_024;

export interface CelRule {
  readonly rule: string;
  readonly message: string;
  readonly fieldPath?: string;
}

declare module 'zod/v4/core' {
  interface GlobalMeta {
    /** `expects` completes "must be ...". */
    expects?: string;
    /** `kind` tells the resolver how to treat the field, where its schema does not. */
    kind?: 'text' | 'list' | 'reference' | 'template';
    /** `defaultText` gives the default in words, where it is not a constant. */
    defaultText?: string;
    /** `textPattern` is what text must match, for the chart's schema. The CRD has a CEL rule in its place. */
    textPattern?: string;
    'x-kubernetes-validations'?: readonly CelRule[];
  }
}

export function wholeNumber(min: number, max: number = INT32_MAX): z.ZodInt {
  const expects =
    max === INT32_MAX ? `a whole number, ${min} or more` : `a whole number from ${min} to ${max}`;
  return z.int().min(min).max(max).meta({ expects });
}

export function trueOrFalse(): z.ZodBoolean {
  return z.boolean().meta({ expects: 'true or false' });
}

export function oneOf<const Choice extends string>(...choices: Choice[]): z.ZodEnum<{ [C in Choice]: C }> {
  return z.enum(choices).meta({ expects: choices.map((choice) => `'${choice}'`).join(' or ') });
}

export function text(): z.ZodString {
  return z
    .string()
    .min(1)
    .max(TEXT_LENGTH_MAX)
    .meta({ expects: `text of 1 to ${TEXT_LENGTH_MAX} characters` });
}

/** The pattern runs in JavaScript and, as a CEL rule, in RE2, so it must mean the same in both. */
export function textLike(pattern: RegExp, expects: string): z.ZodString {
  const textPattern = pattern.source.replaceAll('\\/', '/');
  const rule = { rule: `self.matches(r'${textPattern}')`, message: `must be ${expects}` };
  return text()
    .refine((value) => pattern.test(value))
    .meta({ expects, textPattern, 'x-kubernetes-validations': [rule] });
}

export function objectName(): z.ZodString {
  return textLike(
    /^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$/,
    'the name of a Kubernetes object (lower-case letters, digits, dashes and dots)',
  );
}

export function imageName(): z.ZodString {
  return textLike(/^\S+$/, 'the name of a container image');
}

export function textByName(): z.ZodRecord<z.ZodString, z.ZodString> {
  return z
    .record(z.string(), z.string().meta({ expects: 'text' }))
    .meta({ expects: 'names with text values' });
}

/**
 * This pattern leaves the spelling of units to the operator, because the API server estimates a rule's cost
 * from its length, as if the text could be megabytes long. An OpenAPI `pattern` is free, but its error shows
 * only the pattern.
 */
const DURATION_OUTLINE = '^([0-9]+|([0-9.]+ ?[dhms][a-z]* ?)+)$';

/** Returns a schema that parses a duration to milliseconds. */
export function duration(zero: 'zero allowed' | 'above zero'): z.ZodType<number, Duration> {
  const minMs = zero === 'above zero' ? 1 : 0;
  const expects = `a duration${minMs > 0 ? ' above zero' : ''} such as '5s', '1 min', '1h30m' or milliseconds`;
  const checks = [`self.matches('${DURATION_OUTLINE}')`, ...(minMs > 0 ? ["self.matches('[1-9]')"] : [])];
  const rule = `type(self) == int ? self >= ${minMs} : ${checks.join(' && ')}`;
  return z
    .custom<Duration>()
    .transform((value) => toMilliseconds(value))
    .pipe(z.number().min(minMs))
    .meta({
      expects,
      'x-kubernetes-int-or-string': true,
      'x-kubernetes-validations': [{ rule, message: `must be ${expects}` }],
    });
}
