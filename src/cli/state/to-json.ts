// A value that JSON cannot hold is written as an object with one field that begins with $. docs/cli.md lists
// the forms.
import { UndecodedInstance } from '../../runtime/values/instances.js';

export function toJson(value: unknown): unknown {
  if (value === undefined) return { $undefined: true };
  if (typeof value === 'bigint') return { $bigint: String(value) };
  if (Object.is(value, -0)) return { $number: '-0' };
  if (typeof value === 'number' && !Number.isFinite(value)) return { $number: String(value) };
  return typeof value === 'object' && value !== null ? objectToJson(value) : value;
}

function objectToJson(value: object): unknown {
  if (Array.isArray(value)) return Array.from(value, toJson);
  if (value instanceof Map) return { $map: Array.from(value, toJson) };
  if (value instanceof Set) return { $set: Array.from(value, toJson) };
  if (value instanceof Date) return { $date: value.toJSON() };
  if (value instanceof UndecodedInstance) return { $class: { name: value.name, value: toJson(value.plain) } };
  if (value instanceof Uint8Array) return { $bytes: Buffer.from(value).toString('base64') };
  if (ArrayBuffer.isView(value))
    return { [`$${value.constructor.name}`]: Array.from(value as Int8Array, toJson) };

  const fields = Object.entries(value).map(([name, field]) => [name, toJson(field)] as const);
  const looksLikeAForm = fields.length === 1 && fields[0]?.[0].startsWith('$');
  return looksLikeAForm ? { $object: Object.fromEntries(fields) } : Object.fromEntries(fields);
}
