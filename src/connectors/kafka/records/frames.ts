// Splits compressed data into frames. A batch may hold several, and the libraries decompress only the first.

const ZSTD_MAGIC = 0xfd2fb528;
const LZ4_MAGIC = 0x184d2204;
/** Zstd and LZ4 share these frames, which hold no content. The last four bits of their magic number are free. */
const SKIPPABLE_MAGIC = 0x184d2a50;
const XERIAL_MAGIC = Buffer.from('82534e4150505900', 'hex');
const XERIAL_HEADER_BYTES = 16;

export function zstdFrames(bytes: Buffer): Buffer[] {
  return framesIn(bytes, ZSTD_MAGIC, (start) => {
    const flags = bytes.readUInt8(start);
    const isSingleSegment = (flags & 0x20) !== 0;
    const contentSizeBytes = [Number(isSingleSegment), 2, 4, 8][flags >> 6] as number;
    const dictionaryIdBytes = [0, 1, 2, 4][flags & 3] as number;
    let position = start + 1 + Number(!isSingleSegment) + dictionaryIdBytes + contentSizeBytes;
    for (let isLast = false; !isLast;) {
      const header = bytes.readUIntLE(position, 3);
      const isRunOfOneByte = ((header >> 1) & 3) === 1;
      isLast = (header & 1) === 1;
      position += 3 + (isRunOfOneByte ? 1 : header >> 3);
    }
    const checksumBytes = flags & 0x04 ? 4 : 0;
    return position + checksumBytes;
  });
}

export function lz4Frames(bytes: Buffer): Buffer[] {
  return framesIn(bytes, LZ4_MAGIC, (start) => {
    const flags = bytes.readUInt8(start);
    const contentSizeBytes = flags & 0x08 ? 8 : 0;
    const dictionaryIdBytes = flags & 0x01 ? 4 : 0;
    const blockChecksumBytes = flags & 0x10 ? 4 : 0;
    const checksumBytes = flags & 0x04 ? 4 : 0;
    let position = start + 3 + contentSizeBytes + dictionaryIdBytes;
    for (let header; (header = bytes.readUInt32LE(position)) !== 0;) {
      position += 4 + (header & 0x7fffffff) + blockChecksumBytes;
    }
    return position + 4 + checksumBytes;
  });
}

/** Snappy is either one block, or blocks in the framing of Java's library, whose header may come again. */
export function snappyBlocks(bytes: Buffer): Buffer[] {
  const hasHeaderAt = (start: number): boolean =>
    XERIAL_MAGIC.equals(bytes.subarray(start, start + XERIAL_MAGIC.length));
  if (!hasHeaderAt(0)) return [bytes];
  const blocks: Buffer[] = [];
  for (let start = 0; start < bytes.length;) {
    if (hasHeaderAt(start)) {
      start += XERIAL_HEADER_BYTES;
    } else {
      const end = endWithin(bytes, () => start + 4 + bytes.readUInt32BE(start));
      blocks.push(bytes.subarray(start + 4, end));
      start = end;
    }
  }
  return blocks;
}

/** `endOfFrame` is given the position after the magic number. */
function framesIn(bytes: Buffer, magic: number, endOfFrame: (start: number) => number): Buffer[] {
  const frames: Buffer[] = [];
  for (let start = 0; start < bytes.length;) {
    const found = bytes.readUInt32LE(endWithin(bytes, () => start + 4) - 4);
    const isSkippable = found >>> 4 === SKIPPABLE_MAGIC >>> 4;
    if (!isSkippable && found !== magic) throw new Error(`no frame begins at byte ${start}`);
    const end = endWithin(bytes, () =>
      isSkippable ? start + 8 + bytes.readUInt32LE(start + 4) : endOfFrame(start + 4),
    );
    if (!isSkippable) frames.push(bytes.subarray(start, end));
    start = end;
  }
  return frames;
}

function endWithin(bytes: Buffer, findEnd: () => number): number {
  try {
    const end = findEnd();
    if (end <= bytes.length) return end;
  } catch (error) {
    // A read past the end of a buffer throws this.
    if (!(error instanceof RangeError)) throw error;
  }
  throw new Error('a frame is truncated');
}
