// A frame is the length of its payload, as four little-endian bytes, followed by the payload.
import { ByteQueue } from '../values/byte-queue.js';

export const FRAME_BYTES_MAX = 128 * 1024 * 1024;
const HEADER_BYTES = 4;

export function frameHeader(payloadBytes: number): Buffer {
  checkFrameLength(payloadBytes);
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeUInt32LE(payloadBytes);
  return header;
}

export class FrameDecoder {
  readonly #bytes = new ByteQueue();
  #awaitedLength: number | undefined;

  /** Yields the payloads that this chunk completes. An overlong frame is rejected before it is read. */
  *push(chunk: Uint8Array): Generator<Buffer> {
    this.#bytes.push(chunk);
    while (true) {
      this.#awaitedLength ??= this.#bytes.take(HEADER_BYTES)?.readUInt32LE();
      if (this.#awaitedLength === undefined) return;
      checkFrameLength(this.#awaitedLength);

      const payload = this.#bytes.take(this.#awaitedLength);
      if (payload === undefined) return;
      this.#awaitedLength = undefined;
      yield payload;
    }
  }
}

export function checkFrameLength(length: number): void {
  if (length > FRAME_BYTES_MAX) {
    throw new Error(`A message of ${length} bytes is over the limit of ${FRAME_BYTES_MAX}.`);
  }
}
