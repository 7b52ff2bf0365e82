// Cuts large files into pieces. Only the text before a byte tells which line it is in, and whether it is inside
// quotes. So one pass over the file finds the row at which each piece starts.
import { ChangedError } from '../../storage/stores/object-store.js';
import { InputError } from '../../support/errors.js';
import { sumOf, upTo } from '../../support/lists.js';
import { transcoder } from '../formats/encoding.js';
import { RunningChecksum } from './checksum.js';
import { withListedFile, type TextFile } from './file-bytes.js';
import { cutterFor, findForm } from './file-form.js';
import { numberedId, type FilePosition, type FileSplit } from './file-splits.js';
import type { FileSourceOptions } from './source-options.js';
import { stampOf, type FileSystem, type InputFile } from './systems/file-system.js';

const SPLIT_SIZE = 64 * 1024 * 1024;
/** The job's start waits for the pass. A piece that it has not reached by then goes on from where it stopped. */
const PASS_MS_MAX = 2 * 60_000;

export interface NewFile {
  readonly file: InputFile;
  readonly split: FileSplit;
}

/** A file is cut only if it is more than one subtask's share, since that costs a pass over it. */
export async function cutLargeFiles(
  files: readonly NewFile[],
  system: FileSystem,
  options: FileSourceOptions & { readonly parallelism: number },
): Promise<FileSplit[]> {
  const { parallelism, splitSize = SPLIT_SIZE } = options;
  const share = sumOf(files, ({ file }) => file.size) / parallelism;
  const deadline = Date.now() + PASS_MS_MAX;
  const splits: FileSplit[] = [];
  for (const { file, split } of files) {
    const count = Math.min(Math.round(file.size / share), Math.floor(file.size / splitSize));
    const cut = async (text: TextFile): Promise<FileSplit[]> =>
      text.gzip
        ? [split]
        : piecesOf(split, await findStarts(text, split.position, { count, deadline, options }));
    const leaveWhole = (error: unknown): FileSplit[] => {
      // The file's reader meets the same fault, and reports it as for any other file.
      if (error instanceof InputError || error instanceof ChangedError) return [split];
      throw error;
    };
    splits.push(...(count > 1 ? await withListedFile(system, file, cut).catch(leaveWhole) : [split]));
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
  // The first piece is given no form, so its reader finds it again and gives the warnings.
  const { form, textStart } = await findForm(file, { ...options, warnOnce: () => {} }, { isComplete: true });
  const top = { ...listed, ...stampOf(file.info) };
  const cutter = cutterFor(file, form, options.format, 1);
  const toUtf8 = transcoder(form.encoding, file.origin);
  const checksum = new RunningChecksum();
  const starts: Start[] = [{ from: 0, position: top }];
  for (const index of upTo(count).slice(1)) {
    const from = Math.floor((file.info.size * index) / count);
    const range = { start: checksum.value.bytes, end: from };
    for await (const chunk of Date.now() < deadline ? file.text(range) : []) {
      cutter.skim(toUtf8(chunk.subarray(Math.max(0, textStart - checksum.value.bytes))));
      checksum.add(chunk);
      if (Date.now() >= deadline) break;
    }
    const row = { offset: textStart + cutter.consumed, line: cutter.line, checksum: checksum.value };
    starts.push({ from, position: { ...top, ...form, ...row } });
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
