// Formats records and other values as text.
import { inspect } from 'node:util';
import { ignoreChange, type FieldPath, type OnChange } from './field-changes.js';
import { toJsonValue, type JsonOptions } from './json-value.js';
import { redact } from './secrets.js';

/** Formats a value briefly, for use in a message. */
export function show(value: unknown): string {
  if (value instanceof Promise) return 'a promise (await it in mapAsync())';
  // Secrets are redacted before truncation, since the start of a secret would not be recognised.
  const safe = typeof value === 'string' ? redact(value) : value;
  return inspect(safe, { depth: 0, maxArrayLength: 5, maxStringLength: 60, breakLength: Infinity });
}

/** Returns a string unchanged, and anything else as JSON. The text is to be written as UTF-8. */
export function toText(record: unknown, options: JsonOptions): string {
  if (typeof record !== 'string') return toJson(record, options);
  if (!record.isWellFormed()) reportLoneSurrogate([], options.onChange);
  return record;
}

/** Unlike plain JSON.stringify, this keeps the contents of a Map or Set, and writes a bigint as a string. */
export function toJson(record: unknown, options: JsonOptions = { onChange: ignoreChange }): string {
  const json: string | undefined = JSON.stringify(toJsonValue(record, options));
  if (json !== undefined) return json;
  throw new TypeError(`Cannot write ${show(record)} as JSON. Check what the step before the sink returns.`);
}

export function reportLoneSurrogate(path: FieldPath, onChange: OnChange): void {
  onChange(
    path,
    'holds half of a surrogate pair, which is written as U+FFFD',
    'Cut text between characters.',
  );
}
