/** Takes bytes in the chunks in which they arrive, and returns them in pieces of a chosen size. */
export class ByteQueue {
  length = 0;
  readonly #chunks: Buffer[] = [];

  push(chunk: Uint8Array): void {
    this.#chunks.push(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength));
    this.length += chunk.byteLength;
  }

  /** Returns the next `count` bytes, or undefined until that many have arrived. */
  take(count: number): Buffer | undefined {
    if (count > this.length) return undefined;
    this.length -= count;

    const pieces: Buffer[] = [];
    let missing = count;
    while (missing > 0) {
      const chunk = this.#chunks.shift() as Buffer;
      if (chunk.length > missing) this.#chunks.unshift(chunk.subarray(missing));
      pieces.push(chunk.subarray(0, missing));
      missing -= Math.min(missing, chunk.length);
    }
    return pieces.length === 1 ? pieces[0] : Buffer.concat(pieces, count);
  }
}
