// Chooses how the rows of a file become records: by a generated decoder where it can, and else by a parser.
import type { OnChange } from '../../support/field-changes.js';
import { isCompiling } from '../../support/generated-code.js';
import { runDecoder } from '../formats/bytes/runs.js';
import { compileCsvScanner } from '../formats/csv-decoder.js';
import type { CsvLayout } from '../formats/csv-layout.js';
import { csvParser } from '../formats/csv-parser.js';
import { JsonDecoder } from '../formats/json/decoder.js';
import { BadRow, jsonLineParser, parseTextLine, type RowParser } from '../formats/parse-rows.js';
import type { RunDecoder } from '../formats/rows.js';
import { TEXT_SCANNER } from '../formats/text-decoder.js';
import type { FileSourceOptions } from './source-options.js';

/** Each layout has code of its own, so the files of further layouts are left to the parser. */
const CSV_DECODERS_MAX = 32;

export interface RowFormat {
  readonly parse: RowParser;
  readonly decodeRun?: RunDecoder | undefined;
}

/** All files of a reader share its decoders, so that each is generated and optimized once. */
export type RowFormats = (origin: string, layout: CsvLayout) => RowFormat;

export function rowFormats(
  { format, fields }: Pick<FileSourceOptions, 'format' | 'fields'>,
  usedFields: readonly string[] | undefined,
  onChange: OnChange,
): RowFormats {
  if (format === 'text') {
    const decodeRun = isCompiling() ? runDecoder(TEXT_SCANNER) : undefined;
    return () => ({ parse: parseTextLine, decodeRun });
  }
  const built = fields?.filter((name) => usedFields?.includes(name) ?? true) ?? usedFields;
  if (format === 'jsonl') {
    const decodeRun = runDecoder(new JsonDecoder(built));
    return (origin) => ({ parse: keepingOnly(fields, jsonLineParser(origin, onChange)), decodeRun });
  }
  const decoderFor = csvDecoders(built);
  return (_, layout) => ({ parse: keepingOnly(fields, csvParser(layout)), decodeRun: decoderFor(layout) });
}

function csvDecoders(built: readonly string[] | undefined): (layout: CsvLayout) => RunDecoder | undefined {
  const decoders = new Map<string, RunDecoder | undefined>();
  return (layout) => {
    const key = JSON.stringify(layout);
    if (isCompiling() && !decoders.has(key) && decoders.size < CSV_DECODERS_MAX) {
      const scanner = compileCsvScanner(layout, built);
      decoders.set(key, scanner && runDecoder(scanner));
    }
    return decoders.get(key);
  };
}

function keepingOnly(fields: readonly string[] | undefined, parse: RowParser): RowParser {
  if (!fields) return parse;
  const kept = new Set(fields);
  return (row) => {
    const record = parse(row);
    if (typeof record !== 'object' || record === null || Array.isArray(record) || record instanceof BadRow)
      return record;
    return Object.fromEntries(Object.entries(record).filter(([name]) => kept.has(name)));
  };
}
