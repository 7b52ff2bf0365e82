import { CR, LF } from '../row-ends.js';
import type { RunDecoder } from '../rows.js';
import { bytes, cursor, loadLines, windowLength } from './window.js';

/** A `LineScanner` decodes a record from the window. */
export interface LineScanner {
  /** Returns whether the row at this line is worth trying. */
  accepts(line: number): boolean;
  /** Returns the record that starts at this index, or undefined. It never passes a line break. */
  scan(index: number): unknown;
  /** `onRun` is told how many lines were decoded, and where the line starts that then failed, if one did. */
  onRun?(count: number, failedAt: number | undefined): void;
}

/** Returns a decoder of the successive lines that each hold one record and nothing else. */
export function runDecoder(scanner: LineScanner): RunDecoder {
  return (source, start, line, countMax) => {
    if (!scanner.accepts(line)) return undefined;
    const first = loadLines(source, start);
    const limit = windowLength();
    const records: unknown[] = [];
    let index = first;
    while (index < limit && records.length < countMax) {
      const record = scanner.scan(index);
      if (record === undefined) break;
      const { end } = cursor;
      if (bytes[end] === LF) index = end + 1;
      else if (bytes[end] === CR) index = bytes[end + 1] === LF ? end + 2 : end + 1;
      else break;
      records.push(record);
    }
    scanner.onRun?.(records.length, index < limit && records.length < countMax ? index : undefined);
    return records.length === 0 ? undefined : { records, line, end: start + index - first };
  };
}
