import type { BadRecord } from '../../api/bad-records.js';
import type { SourceBatch } from '../../api/source.js';
import { messageOf } from '../../support/errors.js';
import type { OnChange } from '../../support/field-changes.js';
import { parseJson } from './json/parse.js';
import { placeOfLine, type Row, type Run } from './rows.js';

/** A parser returns `NO_RECORD` for a row that stands for no record, such as a blank one. */
export const NO_RECORD = Symbol('no record');

/**
 * A parser returns a `BadRow` for a row that it cannot parse. It is not thrown, since a file may hold
 * millions.
 */
export class BadRow {
  readonly problem: string;

  constructor(problem: string) {
    this.problem = problem;
  }
}

/** A `RowParser` returns a record, `NO_RECORD` or a `BadRow`. */
export type RowParser = (row: Row) => unknown;

export function parseRows(
  rows: readonly (Row | Run)[],
  parse: RowParser,
  origin: string,
): Omit<SourceBatch<unknown, never>, 'position'> {
  const records: unknown[] = [];
  const lines: number[] = [];
  const badRecords: BadRecord[] = [];
  for (const row of rows) {
    if ('records' in row) {
      for (let index = 0; index < row.records.length; index++) {
        records.push(row.records[index]);
        lines.push(row.line + index);
      }
      continue;
    }
    if (row.defect) {
      badRecords.push({ place: placeOfLine(origin, row.line), ...row.defect });
      continue;
    }
    const record = parse(row);
    if (record instanceof BadRow) {
      badRecords.push({ place: placeOfLine(origin, row.line), problem: record.problem, content: row.text });
    } else if (record !== NO_RECORD) {
      records.push(record);
      lines.push(row.line);
    }
  }
  return { records, badRecords, placeOf: (index) => placeOfLine(origin, lines[index] ?? 0) };
}

export function parseTextLine({ text }: Row): string {
  return text;
}

export function jsonLineParser(origin: string, onChange: OnChange): RowParser {
  let line = 0;
  const onChangeInLine: OnChange = (path, problem, advice) =>
    onChange(path, `${problem} (${placeOfLine(origin, line)})`, advice);

  return (row) => {
    // Trimming also drops the byte-order marks that joining files leaves behind.
    const json = row.text.trim();
    if (json === '') return NO_RECORD;
    line = row.line;
    try {
      return parseJson(json, onChangeInLine);
    } catch (error) {
      if (!(error instanceof SyntaxError)) {
        return new BadRow(`this JSON cannot be read (${messageOf(error)}). Read it with the format 'text'.`);
      }
      const cause = json === '[' || json === '{' ? 'a value is spread over several lines' : messageOf(error);
      return new BadRow(`this is not JSON (${cause}). Put one whole value on each line.`);
    }
  };
}
