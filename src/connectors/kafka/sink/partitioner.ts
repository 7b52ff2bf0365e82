const SEED = 0x9747b28c;
const MULTIPLIER = 0x5bd1e995;

/**
 * Returns the partition that Kafka's Java producer chooses for a key, which is the first `length` bytes of
 * `key`.
 */
export function partitionOf(key: Uint8Array, length: number, partitions: number): number {
  return (murmur2(key, length) & 0x7fffffff) % partitions;
}

/** The library's murmur2 uses bigints, which cost more than all other work on a record. */
function murmur2(bytes: Uint8Array, length: number): number {
  const tailStart = length & ~3;
  let hash = SEED ^ length;
  for (let start = 0; start < tailStart; start += 4) {
    const word = Math.imul(littleEndian(bytes, start, start + 4), MULTIPLIER);
    hash = Math.imul(hash, MULTIPLIER) ^ Math.imul(word ^ (word >>> 24), MULTIPLIER);
  }
  if (tailStart < length) hash = Math.imul(hash ^ littleEndian(bytes, tailStart, length), MULTIPLIER);
  hash = Math.imul(hash ^ (hash >>> 13), MULTIPLIER);
  return hash ^ (hash >>> 15);
}

function littleEndian(bytes: Uint8Array, start: number, end: number): number {
  let word = 0;
  for (let index = end - 1; index >= start; index--) word = (word << 8) | (bytes[index] as number);
  return word;
}
