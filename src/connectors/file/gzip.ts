import { createGunzip, type Gunzip } from 'node:zlib';
import { codeOf, InputError, messageOf } from '../../support/errors.js';
import { showPath } from './systems/byte-names.js';
import type { OpenFile } from './systems/file-system.js';
import { firstNonZero } from './zeros.js';

const DECOMPRESSED_CHUNK_BYTES = 256 * 1024;

/**
 * Yields the text of every member of a gzip file. Zlib stops silently at zeros after a member, so they are
 * skipped here.
 */
export async function* decompress(file: OpenFile): AsyncIterable<Uint8Array> {
  for (let start: number | undefined = 0; start !== undefined;) {
    const gunzip = createGunzip({ chunkSize: DECOMPRESSED_CHUNK_BYTES });
    feed(gunzip, file.read({ start })).catch((error: Error) => gunzip.destroy(error));
    try {
      yield* gunzip;
    } catch (error) {
      throw codeOf(error)?.startsWith('Z_') ? damaged(file, error) : error;
    }
    const end: number = start + gunzip.bytesWritten;
    const zeros = await firstNonZero(file.read({ start: end }));
    start = zeros === undefined ? undefined : end + zeros;
  }
}

/** Unlike a pipe, this writes no more once zlib has left some input unread, so `bytesWritten` is where it stopped. */
async function feed(gunzip: Gunzip, chunks: AsyncIterable<Uint8Array>): Promise<void> {
  let fedBytes = 0;
  for await (const chunk of chunks) {
    if (gunzip.destroyed) return;
    await new Promise<void>((resolve) => {
      gunzip.once('close', resolve).write(chunk, () => {
        gunzip.off('close', resolve);
        resolve();
      });
    });
    fedBytes += chunk.length;
    if (gunzip.destroyed || gunzip.bytesWritten < fedBytes) return;
  }
  gunzip.end();
}

function damaged({ info }: OpenFile, error: unknown): InputError {
  // The first header has been seen, so a wrong one can only follow a whole member.
  const problem =
    messageOf(error) === 'incorrect header check'
      ? 'has other data after its end'
      : `is damaged or truncated (${messageOf(error)})`;
  return new InputError(`${showPath(info.path)} is a gzip file that ${problem}. Replace it.`);
}
