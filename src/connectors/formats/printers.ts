import type { OnChange } from '../../support/field-changes.js';
import { toJson, toText } from '../../support/record-text.js';

/** A `Printer` turns the records of one subtask into lines, without their line breaks. */
export interface Printer {
  line(record: unknown): string;
  /** `header` is the first line of each file. It is known once `line` has been called. */
  readonly header?: string;
}

export function textPrinter(onChange: OnChange): Printer {
  const options = { onChange };
  return {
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
  return { line: (record) => toJson(record, options) };
}
