import type { OnChange } from '../../support/field-changes.js';
import { toJson, toText } from '../../support/record-text.js';
import { REFUSED } from './bytes/output.js';
import { JsonEncoder } from './json/encoder.js';

/** An `Encode` writes a record at `offset` and returns where it ends, or REFUSED. */
export type Encode = (record: unknown, bytes: Buffer, offset: number) => number;

/** A `Printer` turns the records of one subtask into lines, without their line breaks. */
export interface Printer {
  line(record: unknown): string;
  /** Writes the same line straight into bytes, unless it does not fit or `line` has something to report. */
  encode(record: unknown, bytes: Buffer, offset: number): number;
  /** `header` is the first line of each file. It is known once `line` has been called. */
  readonly header?: string;
}

export function textPrinter(onChange: OnChange): Printer {
  const options = { onChange };
  const encoder = new JsonEncoder();
  return {
    encode: (record, bytes, offset) =>
      typeof record === 'string' ? REFUSED : encoder.encode(record, bytes, offset),
    line(record) {
      if (typeof record === 'string' && (record.includes('\n') || record.includes('\r'))) {
        const problem = 'holds a line break, so a reader takes it for several records';
        onChange([], problem, "Use the format 'jsonl' to keep it whole.");
      }
      return toText(record, options);
    },
  };
}

export function jsonPrinter(onChange: OnChange): Printer {
  const options = { onChange };
  const encoder = new JsonEncoder();
  return {
    line: (record) => toJson(record, options),
    encode: (record, bytes, offset) => encoder.encode(record, bytes, offset),
  };
}
