// Decides which fields of a message's value are built.
import { inPlaceDecoder, type DecodeRange } from '../formats/in-place.js';
import type { SourceSettings } from './options.js';

/** The partitions of a subtask share one `SharedDecoders`, and with it the generated code. */
export interface SharedDecoders {
  readonly value: DecodeRange | undefined;
  readonly key: DecodeRange | undefined;
  /** `select` applies the option `fields`, and is undefined without it. */
  readonly select: ((value: unknown) => unknown) | undefined;
}

/** `usedFields` describes the source's records, which with metadata are messages and not values. */
export function sharedDecoders(
  { format, keyFormat, fields }: SourceSettings,
  usedFields?: readonly string[],
): SharedDecoders {
  const usedOf = (part: string): string[] | undefined =>
    usedFields?.includes(part) === false ? [] : undefined;
  const used = keyFormat ? usedOf('value') : usedFields;
  const built = fields?.filter((name) => used?.includes(name) ?? true) ?? used;
  return {
    value: inPlaceDecoder(format, built),
    key: keyFormat && inPlaceDecoder(keyFormat, usedOf('key')),
    select: fields && selector(new Set(fields)),
  };
}

/** A value that is not a plain object has no fields, and stays as it is. */
function selector(names: ReadonlySet<string>): (value: unknown) => unknown {
  return (value) => {
    if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype)
      return value;
    for (const name in value) {
      if (!names.has(name))
        return Object.fromEntries(Object.entries(value).filter(([one]) => names.has(one)));
    }
    return value;
  };
}
