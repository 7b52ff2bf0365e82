import type { SourceBatch } from '../../api/source.js';
import { NotFoundError, type ObjectStore } from '../../storage/stores/object-store.js';
import { InputError } from '../../support/errors.js';
import type { CsvLayout } from '../formats/csv-parser.js';
import { findByteOrderMark, sizeBefore, toUtf8, type Encoding } from '../formats/encoding.js';
import { parseJsonLines } from '../formats/json.js';
import { readRows, type Row } from '../formats/rows.js';
import type { FileFormat } from './file-options.js';

/** Kept in checkpoints, so its shape is part of the stored format. */
export interface FilePosition {
  /** The size of the file when it was listed. */
  readonly size: number;
  /** The byte and the line at which the next row starts. */
  readonly offset: number;
  readonly line: number;
  /** These two are learned at the top of the file. */
  readonly encoding?: Encoding;
  readonly csv?: CsvLayout;
}

export interface ReadOptions extends CsvLayout {
  readonly format: FileFormat;
  readonly encoding?: Encoding;
}

interface Parser {
  parse(rows: readonly Row[]): unknown[];
  readonly layout?: CsvLayout;
}

const MARK_BYTES_MAX = 3;
const ENCODING_ADVICE = `Unpack it if it is compressed, save it as UTF-8, or set "encoding", such as 'windows-1252'.`;

export async function* readFile(
  store: ObjectStore,
  key: string,
  start: FilePosition,
  options: ReadOptions,
): AsyncIterable<SourceBatch<unknown, FilePosition>> {
  const origin = store.pathOf(key);
  const { size } = start;
  try {
    const mark = start.offset === 0 ? findByteOrderMark(await readHead(store, key)) : undefined;
    const encoding = start.encoding ?? mark?.encoding ?? options.encoding ?? 'utf-8';
    let offset = mark?.bytes.length ?? start.offset;

    const parser = await openParser(origin, options, start.csv);
    const batches = readRows(toUtf8(store.read(key, { start: offset }), encoding, origin), {
      origin,
      firstLine: start.line,
      hasQuotes: options.format === 'csv',
      encodingAdvice: ENCODING_ADVICE,
    });
    for await (const { rows, bytes, nextLine } of batches) {
      const records = parser.parse(rows);
      offset += sizeBefore(bytes, encoding);
      yield { records, position: { size, offset, line: nextLine, encoding, csv: parser.layout } };
    }
    if (offset < size) throw changed(origin, `has shrunk from ${size} bytes`);
  } catch (error) {
    throw error instanceof NotFoundError ? changed(origin, 'has been removed') : error;
  }
}

async function readHead(store: ObjectStore, key: string): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of store.read(key, { start: 0, end: MARK_BYTES_MAX })) chunks.push(chunk);
  return Buffer.concat(chunks);
}

async function openParser(origin: string, options: ReadOptions, saved?: CsvLayout): Promise<Parser> {
  const { format, delimiter, columns } = options;
  if (format === 'text') return { parse: (rows) => rows.map(({ text }) => text) };
  if (format === 'jsonl') return { parse: (rows) => parseJsonLines(rows, origin) };
  const { CsvParser } = await import('../formats/csv-parser.js');
  return new CsvParser(origin, saved ?? { delimiter, columns });
}

function changed(path: string, how: string): InputError {
  return new InputError(
    `${path} ${how} since the job first started, and is not read to its end. Put it back.`,
  );
}
