// Iceberg's binary single-value serialization, which bounds and bucket hashes use.
import type { Primitive, PrimitiveType } from '../../parquet/fields.js';
import { toTwosComplement } from '../../twos-complement.js';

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
