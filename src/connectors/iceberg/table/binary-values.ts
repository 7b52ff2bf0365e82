// The binary form in which Iceberg keeps one value, as in bounds.
import type { Primitive, PrimitiveType } from '../../parquet/fields.js';

export function toBinary(type: PrimitiveType, value: Primitive): Buffer {
  if (typeof value === 'string') return Buffer.from(value);
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (typeof value === 'boolean') return Buffer.of(Number(value));
  if (type.kind === 'decimal') return toTwosComplement(BigInt(value));

  const bytes = Buffer.alloc(8);
  if (typeof value === 'bigint') return bytes.subarray(0, bytes.writeBigInt64LE(value));
  if (type.kind === 'double') return bytes.subarray(0, bytes.writeDoubleLE(value));
  return bytes.subarray(0, type.kind === 'float' ? bytes.writeFloatLE(value) : bytes.writeInt32LE(value));
}

/** Big-endian, and by default as short as can be. */
export function toTwosComplement(value: bigint, length = shortestLength(value)): Buffer {
  const digits = BigInt.asUintN(8 * length, value).toString(16);
  return Buffer.from(digits.padStart(2 * length, '0'), 'hex');
}

export function fromTwosComplement(bytes: Uint8Array): bigint {
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x${Buffer.from(bytes).toString('hex')}`));
}

function shortestLength(value: bigint): number {
  let length = 1;
  while (BigInt.asIntN(8 * length, value) !== value) length++;
  return length;
}
