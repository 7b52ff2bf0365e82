// Partition transforms, which turn the value of a column into the value of a partition field.
import type { Primitive, PrimitiveType } from '../../parquet/fields.js';
import { toBinary } from './binary-values.js';

export interface Transform {
  readonly resultType: PrimitiveType;
  readonly apply: (value: Primitive) => Primitive | null;
}

const INT: PrimitiveType = { kind: 'int' };
const INT_MAX = 2 ** 31 - 1;
const DAY_MS = 86_400_000;
const HOUR_MICROS = 3_600_000_000n;

/**
 * Returns the transform with a name such as `day` or `bucket[16]`, or undefined if it does not apply to the
 * type.
 */
export function transformFor(name: string, type: PrimitiveType): Transform | undefined {
  if (name === 'identity') return { resultType: type, apply: (value) => value };
  if (name === 'void') return { resultType: type, apply: () => null };

  const [, kind, digits] = /^(bucket|truncate)\[(\d+)\]$/.exec(name) ?? [];
  if (kind === undefined) return timeTransform(name, type);
  const size = Number(digits);
  if (size < 1 || size > INT_MAX) return undefined;
  return kind === 'bucket' ? bucket(size, type) : truncate(size, type);
}

function bucket(count: number, type: PrimitiveType): Transform | undefined {
  if (type.kind === 'boolean' || type.kind === 'float' || type.kind === 'double') return undefined;
  return {
    resultType: INT,
    apply(value) {
      // An int is hashed as a long, so that widening its column moves no row.
      const bytes = toBinary(type, typeof value === 'number' ? BigInt(value) : value);
      return (murmur3(bytes) & INT_MAX) % count;
    },
  };
}

function truncate(width: number, type: PrimitiveType): Transform | undefined {
  if (!['int', 'long', 'decimal', 'string', 'binary'].includes(type.kind)) return undefined;
  const multiple = BigInt(width);
  return {
    resultType: type,
    apply(value) {
      if (typeof value === 'string') return firstCodePoints(value, width).join('');
      if (value instanceof Uint8Array) return value.slice(0, width);
      const rounded = floorDivide(BigInt(value), multiple) * multiple;
      // Near the lowest value the result wraps around, as it does in Java readers.
      if (type.kind === 'int') return Number(BigInt.asIntN(32, rounded));
      return type.kind === 'long' ? BigInt.asIntN(64, rounded) : rounded;
    },
  };
}

function timeTransform(name: string, { kind }: PrimitiveType): Transform | undefined {
  if (kind !== 'date' && kind !== 'timestamp' && kind !== 'timestamptz') return undefined;
  const daysOf = (value: Primitive): number =>
    typeof value === 'bigint' ? Number(floorDivide(value, 24n * HOUR_MICROS)) : Number(value);
  const monthsOf = (value: Primitive): number => {
    const date = new Date(daysOf(value) * DAY_MS);
    return (date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth();
  };

  if (name === 'year') return { resultType: INT, apply: (value) => Math.floor(monthsOf(value) / 12) };
  if (name === 'month') return { resultType: INT, apply: monthsOf };
  if (name === 'day') return { resultType: { kind: 'date' }, apply: daysOf };
  if (name !== 'hour' || kind === 'date') return undefined;
  return { resultType: INT, apply: (value) => Number(floorDivide(value as bigint, HOUR_MICROS)) };
}

export function firstCodePoints(text: string, count: number): string[] {
  return Array.from(text.slice(0, 2 * count)).slice(0, count);
}

function floorDivide(value: bigint, divisor: bigint): bigint {
  const quotient = value / divisor;
  return value % divisor < 0n ? quotient - 1n : quotient;
}

/** Computes MurmurHash3 (x86, 32 bits, seed 0), which Iceberg's bucket transform uses. */
function murmur3(bytes: Buffer): number {
  const tailLength = bytes.length % 4;
  const tailStart = bytes.length - tailLength;
  let hash = 0;
  for (let offset = 0; offset < tailStart; offset += 4) {
    hash = rotateLeft(hash ^ scramble(bytes.readInt32LE(offset)), 13);
    hash = (Math.imul(hash, 5) + 0xe6546b64) | 0;
  }
  if (tailLength > 0) hash ^= scramble(bytes.readUIntLE(tailStart, tailLength));

  hash ^= bytes.length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

function scramble(word: number): number {
  return Math.imul(rotateLeft(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593);
}

function rotateLeft(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}
