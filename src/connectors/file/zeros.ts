/** Returns the offset of the first byte that is not zero, or undefined if all are. */
export async function firstNonZero(chunks: AsyncIterable<Uint8Array>): Promise<number | undefined> {
  let offset = 0;
  for await (const chunk of chunks) {
    const index = chunk.findIndex((byte) => byte !== 0);
    if (index !== -1) return offset + index;
    offset += chunk.length;
  }
  return undefined;
}
