// Divides large files into pieces, each of which is a split. Only the text before a byte tells which line it
// is in and whether it is inside quotes, so one scan of the file finds the row at which each piece starts.
import { ChangedError } from '../../storage/stores/object-store.js';
import { InputError } from '../../support/errors.js';
import { sumOf, upTo } from '../../support/lists.js';
import { transcoder } from '../formats/encoding.js';
import { RunningChecksum } from './checksum.js';
import { withListedFile, type TextFile } from './file-bytes.js';
import { scannerFor, detectFormat } from './detect-format.js';
import { numberedId, type FilePosition, type FileSplit } from './file-splits.js';
import type { FileSourceOptions } from './source-options.js';
import { stampOf, type FileSystem, type InputFile } from './systems/file-system.js';

const SPLIT_SIZE = 64 * 1024 * 1024;
/**
 * The job's start waits this long for the scan. The reader of a piece that the scan has not reached continues
 * the scan.
 */
const SCAN_MS_MAX = 2 * 60_000;

export interface NewFile {
  readonly file: InputFile;
  readonly split: FileSplit;
}

/** A file is divided only if it is more than one subtask's share of the input, since that costs a scan. */
export async function divideLargeFiles(
  files: readonly NewFile[],
  system: FileSystem,
  options: FileSourceOptions & { readonly parallelism: number },
): Promise<FileSplit[]> {
  const { parallelism, splitSize = SPLIT_SIZE } = options;
  const share = sumOf(files, ({ file }) => file.size) / parallelism;
  const deadline = Date.now() + SCAN_MS_MAX;
  const splits: FileSplit[] = [];
  for (const { file, split } of files) {
    const count = Math.min(Math.round(file.size / share), Math.floor(file.size / splitSize));
    const divide = async (text: TextFile): Promise<FileSplit[]> =>
      text.gzip
        ? [split]
        : piecesOf(split, await findStarts(text, split.position, { count, deadline, options }));
    const leaveWhole = (error: unknown): FileSplit[] => {
      // The file's reader meets the same error, and reports it as for any other file.
      if (error instanceof InputError || error instanceof ChangedError) return [split];
      throw error;
    };
    splits.push(...(count > 1 ? await withListedFile(system, file, divide).catch(leaveWhole) : [split]));
  }
  return splits;
}

interface Start {
  readonly from: number;
  readonly position: FilePosition;
}

async function findStarts(
  file: TextFile,
  listed: FilePosition,
  { count, deadline, options }: { count: number; deadline: number; options: FileSourceOptions },
): Promise<Start[]> {
  // The first piece does not get the detected format, so its reader detects it again and reports the
  // warnings.
  const { detected, textStart } = await detectFormat(
    file,
    { ...options, warnOnce: () => {} },
    { isComplete: true },
  );
  const top = { ...listed, ...stampOf(file.info) };
  const scanner = scannerFor(file, detected, options.format, 1);
  const toUtf8 = transcoder(detected.encoding, file.origin);
  const checksum = new RunningChecksum();
  const starts: Start[] = [{ from: 0, position: top }];
  for (const index of upTo(count).slice(1)) {
    const from = Math.floor((file.info.size * index) / count);
    const range = { start: checksum.value.bytes, end: from };
    for await (const chunk of Date.now() < deadline ? file.text(range) : []) {
      scanner.skip(toUtf8(chunk.subarray(Math.max(0, textStart - checksum.value.bytes))));
      checksum.add(chunk);
      if (Date.now() >= deadline) break;
    }
    const row = { offset: textStart + scanner.consumed, line: scanner.line, checksum: checksum.value };
    starts.push({ from, position: { ...top, ...detected, ...row } });
  }
  return starts;
}

function piecesOf({ id }: FileSplit, starts: readonly Start[]): FileSplit[] {
  return starts.map(({ from, position }, index) => {
    const next = starts[index + 1];
    const checksum = next?.position.checksum?.bytes === next?.from ? next?.position.checksum : undefined;
    const piece = next ? { from, until: next.from, checksum } : { from };
    return { id: numberedId(id, index), position: { ...position, piece } };
  });
}
