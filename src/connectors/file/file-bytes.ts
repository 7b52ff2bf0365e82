// Reads the text of a file as bytes, and decompresses it if it is gzip.
import { ChangedError, type ByteRange } from '../../storage/stores/object-store.js';
import { decompress } from './gzip.js';
import { showPath } from './systems/byte-names.js';
import type { FileSystem, InputFile, OpenFile } from './systems/file-system.js';

export interface TextFile {
  readonly info: InputFile;
  /** `origin` is the path as messages show it. */
  readonly origin: string;
  readonly gzip: boolean;
  /** Reads a range of the text. For gzip, the range refers to the decompressed text. */
  text(range: ByteRange): AsyncIterable<Uint8Array>;
  hasChanged(): Promise<boolean>;
  close(): Promise<void>;
}

export async function openText(system: FileSystem, path: string): Promise<TextFile | undefined> {
  const file = await system.open(path);
  if (!file) return undefined;
  try {
    // Gzip is detected by content, since a download is often decompressed and keeps its name, or the other
    // way round.
    const [first, second] = await joinChunks(file.read({ start: 0, end: 2 }));
    const gzip = first === 0x1f && second === 0x8b;
    return {
      info: file.info,
      origin: showPath(path),
      gzip,
      text: (range) => (gzip ? decompressedRange(file, range) : file.read(range)),
      hasChanged: () => file.hasChanged(),
      close: () => file.close(),
    };
  } catch (error) {
    await file.close();
    throw error;
  }
}

/** Opens a file that has just been listed. Throws ChangedError if it is gone, or another has taken its name. */
export async function withListedFile<T>(
  system: FileSystem,
  { path, fileId }: InputFile,
  use: (file: TextFile) => Promise<T>,
): Promise<T> {
  const file = await openText(system, path);
  try {
    if (!file || file.info.fileId !== fileId) throw new ChangedError(showPath(path));
    return await use(file);
  } finally {
    await file?.close();
  }
}

export async function joinChunks(chunks: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const taken: Uint8Array[] = [];
  for await (const chunk of chunks) taken.push(chunk);
  return Buffer.concat(taken);
}

/** Gzip cannot seek, so the text before the range is decompressed and dropped. */
async function* decompressedRange(
  file: OpenFile,
  { start, end = Infinity }: ByteRange,
): AsyncIterable<Uint8Array> {
  let offset = 0;
  for await (const chunk of decompress(file)) {
    if (offset + chunk.length > start) yield chunk.subarray(Math.max(0, start - offset), end - offset);
    offset += chunk.length;
    if (offset >= end) return;
  }
}
