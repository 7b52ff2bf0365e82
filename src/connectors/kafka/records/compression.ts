import { gunzipSync } from 'node:zlib';
import type { Zstd } from '@hpcc-js/wasm-zstd';
import { compressionsAlgorithms } from '@platformatic/kafka';
import { codeOf, messageOf } from '../../../support/errors.js';
import { COMPRESSIONS, type Compression } from './compression-names.js';
import { lz4Frames, snappyBlocks, zstdFrames } from './frames.js';

export interface Codec {
  /** `id` identifies the codec in a batch's attributes. */
  readonly id: number;
  compress(bytes: Buffer): Buffer;
  decompress(bytes: Buffer): Buffer;
}

interface Algorithm {
  readonly compress: (bytes: Buffer) => Buffer;
  readonly framesOf: (bytes: Buffer) => Buffer[];
  readonly decompressFrame: (frame: Buffer) => Buffer;
}

class TooLargeError extends RangeError {
  constructor() {
    super('it decompresses to more than 256 MiB');
  }
}

/** This limit is needed because gzip and zstd can expand a small batch beyond the available memory. */
const DECOMPRESSED_BYTES_MAX = 256 * 2 ** 20;

const loaded = new Map<Compression, Promise<Codec>>();

export function loadCodec(name: Compression): Promise<Codec> {
  const codec = loaded.get(name) ?? createCodec(name);
  loaded.set(name, codec);
  return codec;
}

async function createCodec(name: Compression): Promise<Codec> {
  const algorithm = await loadAlgorithm(name);
  const decompress = (bytes: Buffer): Buffer => {
    try {
      return decompressFrames(algorithm, bytes);
    } catch (error) {
      if (error instanceof TooLargeError) throw error;
      if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw new TooLargeError();
      // The WebAssembly of Snappy and LZ4 says only "unreachable".
      const detail = error instanceof Error && error.name === 'RuntimeError' ? '' : ` (${messageOf(error)})`;
      throw new Error(`it is not valid ${name}${detail}`);
    }
  };
  return { id: COMPRESSIONS.indexOf(name), compress: algorithm.compress, decompress };
}

async function loadAlgorithm(name: Compression): Promise<Algorithm> {
  if (name === 'zstd') {
    // Node has zstd only from 22.15 on.
    const zstd = await (await import('@hpcc-js/wasm-zstd')).Zstd.load();
    return {
      compress: (bytes) => asBuffer(zstd.compress(bytes)),
      framesOf: zstdFrames,
      decompressFrame: (frame) => unzstd(zstd, frame),
    };
  }
  const algorithm = compressionsAlgorithms[name];
  // Node's gunzip reads all members itself.
  const whole = (bytes: Buffer): Buffer[] => [bytes];
  return {
    compress: (bytes) => algorithm.compressSync(bytes),
    framesOf: { none: whole, gzip: whole, snappy: snappyBlocks, lz4: lz4Frames }[name],
    decompressFrame: (frame) =>
      name === 'gzip'
        ? gunzipSync(frame, { maxOutputLength: DECOMPRESSED_BYTES_MAX })
        : algorithm.decompressSync(frame),
  };
}

function decompressFrames({ framesOf, decompressFrame }: Algorithm, bytes: Buffer): Buffer {
  let size = 0;
  const parts = framesOf(bytes).map((frame) => {
    const part = decompressFrame(frame);
    size += part.length;
    if (size > DECOMPRESSED_BYTES_MAX) throw new TooLargeError();
    return part;
  });
  return parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts, size);
}

/** Java's producer does not record the content's size, so the output buffer grows until the content fits. */
function unzstd(zstd: Zstd, frame: Buffer): Buffer {
  for (let capacity = Math.max(2 ** 20, frame.length * 16); ; capacity *= 4) {
    const allowed = Math.min(capacity, DECOMPRESSED_BYTES_MAX);
    zstd.reset();
    const content = zstd.decompressChunk(frame, allowed);
    // `decompressChunk` returns nothing for both a damaged and an empty frame. `decompress` tells them apart.
    if (content.length === 0) return asBuffer(zstd.decompress(frame));
    if (content.length < allowed) return asBuffer(content);
    if (allowed === DECOMPRESSED_BYTES_MAX) throw new TooLargeError();
  }
}

function asBuffer({ buffer, byteOffset, byteLength }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}
