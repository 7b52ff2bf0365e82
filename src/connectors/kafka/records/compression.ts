import { gunzipSync } from 'node:zlib';
import type { Zstd } from '@hpcc-js/wasm-zstd';
import { compressionsAlgorithms } from '@platformatic/kafka';
import { COMPRESSIONS, type Compression } from './compression-names.js';

export interface Codec {
  /** What a batch's attributes say for it. */
  readonly id: number;
  compress(bytes: Buffer): Buffer;
  decompress(bytes: Buffer): Buffer;
}

/** Gzip and zstd can make a small batch larger than the memory. */
const UNPACKED_BYTES_MAX = 256 * 2 ** 20;

const loaded = new Map<Compression, Promise<Codec>>();

export function loadCodec(name: Compression): Promise<Codec> {
  const codec = loaded.get(name) ?? makeCodec(name);
  loaded.set(name, codec);
  return codec;
}

async function makeCodec(name: Compression): Promise<Codec> {
  const id = COMPRESSIONS.indexOf(name);
  if (name === 'zstd') {
    // Node has it only from 22.15 on.
    const zstd = await (await import('@hpcc-js/wasm-zstd')).Zstd.load();
    return {
      id,
      compress: (bytes) => asBuffer(zstd.compress(bytes)),
      decompress: (bytes) => unzstd(zstd, bytes),
    };
  }
  const algorithm = compressionsAlgorithms[name];
  return {
    id,
    compress: (bytes) => algorithm.compressSync(bytes),
    decompress: (bytes) =>
      name === 'gzip'
        ? gunzipSync(bytes, { maxOutputLength: UNPACKED_BYTES_MAX })
        : algorithm.decompressSync(bytes),
  };
}

/** Java's producer does not say how large the content is, so the room for it grows until some is left over. */
function unzstd(zstd: Zstd, bytes: Buffer): Buffer {
  for (let room = Math.max(2 ** 20, bytes.length * 16); ; room *= 4) {
    const allowed = Math.min(room, UNPACKED_BYTES_MAX);
    zstd.reset();
    const content = zstd.decompressChunk(bytes, allowed);
    // The library reports no error, and gives what it could unpack.
    if (content.length === 0) throw new Error('it is not zstd');
    if (content.length < allowed) return asBuffer(content);
    if (allowed === UNPACKED_BYTES_MAX) throw new RangeError('it unpacks to more than 256 MiB');
  }
}

function asBuffer({ buffer, byteOffset, byteLength }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}
