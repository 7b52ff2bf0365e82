// Samples the first rows of a CSV file, as a given delimiter would split them.
import { isEmptyRow, splitFields } from './csv-fields.js';
import { BadRow } from './parse-rows.js';
import { RowScanner, type Row } from './rows.js';

const SAMPLE_ROWS = 100;

export interface CsvHead {
  readonly origin: string;
  readonly utf8: Uint8Array;
  readonly isWholeFile: boolean;
  readonly encodingAdvice: string;
}

export interface SampleRow {
  readonly line: number;
  readonly text: string;
  /** The cells are trimmed. A row that cannot be split is one cell. */
  readonly cells: readonly string[];
  readonly problem: string | undefined;
  readonly followsEmptyRow: boolean;
}

/** The sample omits empty rows. */
export function sampleOf(head: CsvHead, delimiter: string, fromLine: number): SampleRow[] {
  const sample: SampleRow[] = [];
  let followsEmptyRow = false;
  for (const { text, line, defect } of rowsOf(head, delimiter)) {
    const isEmpty = isEmptyRow(text, delimiter);
    if (!isEmpty && line >= fromLine) {
      const fields = splitFields(text, delimiter);
      const cells = (fields instanceof BadRow ? [text] : fields).map((field) => field.trim());
      const problem = defect?.problem ?? (fields instanceof BadRow ? fields.problem : undefined);
      if (sample.push({ line, text, cells, problem, followsEmptyRow }) === SAMPLE_ROWS) break;
    }
    followsEmptyRow = isEmpty;
  }
  return sample;
}

/**
 * Returns the rows with the most common number of cells, from the first that has several, or no rows if that
 * number is 1.
 */
export function tableIn(sample: readonly SampleRow[]): SampleRow[] {
  const first = sample.findIndex(({ cells }) => cells.length > 1);
  const byWidth = new Map<number, SampleRow[]>();
  for (const row of first === -1 ? [] : sample.slice(first)) {
    byWidth.set(row.cells.length, [...(byWidth.get(row.cells.length) ?? []), row]);
  }
  const [table = []] = [...byWidth.values()].sort((a, b) => b.length - a.length);
  return table[0]?.cells.length === 1 ? [] : table;
}

function* rowsOf({ origin, utf8, isWholeFile, encodingAdvice }: CsvHead, delimiter: string): Iterable<Row> {
  const scanner = new RowScanner({ origin, firstLine: 1, delimiter, encodingAdvice });
  for (const rows of scanner.scan(utf8, isWholeFile)) yield* rows;
}
