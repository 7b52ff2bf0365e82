// Avro and Iceberg store the unscaled value of a decimal as big-endian two's complement.

/** The default `length` is the fewest bytes that hold the value. */
export function toTwosComplement(value: bigint, length = shortestLength(value)): Buffer {
  const digits = BigInt.asUintN(8 * length, value).toString(16);
  return Buffer.from(digits.padStart(2 * length, '0'), 'hex');
}

export function fromTwosComplement(bytes: Uint8Array): bigint {
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x0${Buffer.from(bytes).toString('hex')}`));
}

export function shortestLength(value: bigint): number {
  let length = 1;
  while (BigInt.asIntN(8 * length, value) !== value) length++;
  return length;
}
