import { loadCodec } from '../../../src/connectors/kafka/records/compression.js';

const SKIPPABLE_FRAME = Buffer.from('5a2a4d1803000000010203', 'hex');
const EMPTY_FRAMES = { lz4: '04224d1860408200000000', zstd: '28b52ffd2000010000' };
const XERIAL_HEADER = Buffer.from('82534e41505059000000000100000001', 'hex');

/** A codec that packs in several frames, with all else that the format allows between them. */
export async function inFrames(name, frameBytes: number) {
  const codec = await loadCodec(name);
  const frameOf = (piece: Buffer): Buffer[] => {
    const packed = codec.compress(piece);
    if (name === 'gzip') return [packed];
    if (name !== 'snappy') return [SKIPPABLE_FRAME, Buffer.from(EMPTY_FRAMES[name], 'hex'), packed];
    const length = Buffer.alloc(4);
    length.writeUInt32BE(packed.length);
    return [XERIAL_HEADER, length, packed];
  };
  const compress = (bytes: Buffer): Buffer => {
    const starts = Array.from(
      { length: Math.ceil(bytes.length / frameBytes) },
      (_, index) => index * frameBytes,
    );
    return Buffer.concat(starts.flatMap((start) => frameOf(bytes.subarray(start, start + frameBytes))));
  };
  return { ...codec, compress };
}
