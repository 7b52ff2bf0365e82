import type { SourceBatch } from '../../api/source.js';
import { NotFoundError } from '../../storage/stores/object-store.js';
import { csvParser } from '../formats/csv-parser.js';
import { sizeBefore, transcoder } from '../formats/encoding.js';
import { jsonLineParser, parseRows, parseTextLine, type RowParser } from '../formats/parse-rows.js';
import { RowCutter } from '../formats/rows.js';
import { changedFile, storedBytes, unpackedBytes, type StoredFile } from './file-bytes.js';
import { ENCODING_ADVICE, findForm, type ReadSettings } from './file-form.js';
import type { FileForm, FilePosition } from './file-splits.js';

type Batch = SourceBatch<unknown, FilePosition>;

export async function* readFile(
  file: StoredFile,
  saved: FilePosition,
  settings: ReadSettings,
): AsyncIterable<Batch> {
  try {
    const start = await withForm(file, saved, settings);
    let last: FilePosition | undefined;
    for await (const batch of readFrom(file, start, settings)) {
      last = batch.position;
      yield batch;
    }
    // A finished file stays in every checkpoint, where the names of its columns would only take room.
    if (last?.csv) yield { records: [], position: { ...last, csv: undefined } };
  } catch (error) {
    throw error instanceof NotFoundError
      ? changedFile(file.store.pathOf(file.key), 'has been removed')
      : error;
  }
}

async function withForm(
  file: StoredFile,
  saved: FilePosition,
  settings: ReadSettings,
): Promise<FilePosition & FileForm> {
  const { encoding, csv, size, offset } = saved;
  if (encoding && (settings.format !== 'csv' || csv?.columns)) return { ...saved, encoding };
  const { form, textStart } = await findForm(file, size, settings);
  return { ...saved, ...form, offset: Math.max(offset, textStart) };
}

/**
 * A piece skims all that lies before it. Nothing short of that tells whether a line break is inside
 * quotes, or which line it ends.
 */
async function* readFrom(
  file: StoredFile,
  start: FilePosition & FileForm,
  { format, onChange }: ReadSettings,
): AsyncIterable<Batch> {
  const { size, offset, encoding, gzip, csv = {}, piece } = start;
  const origin = file.store.pathOf(file.key);
  const toUtf8 = transcoder(encoding, origin);
  const parse: RowParser =
    format === 'csv' ? csvParser(csv) : format === 'jsonl' ? jsonLineParser(origin, onChange) : parseTextLine;
  const cutter = new RowCutter({
    origin,
    firstLine: start.line,
    delimiter: format === 'csv' ? (csv.delimiter ?? ',') : undefined,
    encodingAdvice: ENCODING_ADVICE,
    sizeOf: (utf8) => sizeBefore(utf8, encoding),
  });
  const position = (): FilePosition => ({ ...start, offset: offset + cutter.consumed, line: cutter.line });
  function* batchesIn(utf8: Uint8Array, isLast: boolean): Iterable<Batch> {
    for (const rows of cutter.cut(utf8, isLast))
      yield { ...parseRows(rows, parse, origin), position: position() };
  }

  const range = { start: offset, end: piece?.until };
  let toSkim = Math.max(0, (piece?.from ?? 0) - offset);
  for await (const chunk of gzip ? unpackedBytes(file, offset, size) : storedBytes(file, range, size)) {
    const skimmed = Math.min(toSkim, chunk.length);
    toSkim -= skimmed;
    if (skimmed > 0) {
      const before = cutter.consumed;
      cutter.skim(toUtf8(chunk.subarray(0, skimmed)));
      if (cutter.consumed > before) yield { records: [], position: position() };
    }
    if (skimmed < chunk.length) yield* batchesIn(toUtf8(chunk.subarray(skimmed)), false);
  }
  // A row that is still open is the next piece's.
  if (range.end === undefined) yield* batchesIn(toUtf8(), true);
}
