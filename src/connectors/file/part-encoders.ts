// The encoders that turn records into the bytes of one part file, for each format.
import type { OnChange } from '../../support/field-changes.js';
import { CsvPrinter } from '../formats/csv-printer.js';
import { jsonPrinter, textPrinter, type Printer } from '../formats/printers.js';
import { parseColumns } from '../parquet/columns.js';
import type { Field } from '../parquet/fields.js';
import { rowConverter } from '../parquet/rows.js';
import { LineEncoder } from './line-encoder.js';
import type { FileSinkOptions } from './sink-options.js';

export interface PartEncoder {
  /** `bufferedBytes` estimates the memory that `flush` frees. */
  readonly bufferedBytes: number;
  add(record: unknown): void;
  /** `roomBytes` is how many more bytes the file may take. */
  shouldFlush(roomBytes: number): boolean;
  flush(): Uint8Array;
  /** Returns the rest of the file. */
  finish(): Uint8Array;
}

export interface PartFormat {
  readonly extension: string;
  /** Returns a factory of encoders, one for each file. Each subtask calls this once. */
  load(onChange: OnChange): (() => PartEncoder) | Promise<() => PartEncoder>;
}

export function partFormat<T>(options: FileSinkOptions<T>): PartFormat {
  const { format, columns, delimiter, escapeFormulas } = options;
  switch (format) {
    case 'text':
      return lineFormat('txt', textPrinter);
    case 'jsonl':
      return lineFormat('jsonl', jsonPrinter);
    case 'csv':
      return lineFormat(
        'csv',
        (onChange) =>
          new CsvPrinter(
            { delimiter, columns: columns as readonly string[] | undefined, escapeFormulas },
            onChange,
          ),
      );
    case 'parquet':
      return parquetFormat(parseColumns(columns, 'fileSink: columns'));
  }
}

function lineFormat(extension: string, newPrinter: (onChange: OnChange) => Printer): PartFormat {
  return {
    extension,
    load(onChange) {
      // All files of a subtask share one printer, so that they have the same columns.
      const printer = newPrinter(onChange);
      return () => new LineEncoder(printer);
    },
  };
}

function parquetFormat(fields: readonly Field[]): PartFormat {
  return {
    extension: 'parquet',
    async load() {
      const { ParquetFile } = await import('../parquet/parquet-file.js');
      const toRow = rowConverter(fields, 'fileSink');
      return () => {
        const file = new ParquetFile(fields);
        return {
          get bufferedBytes() {
            return file.bufferedBytes;
          },
          add: (record) => file.add(toRow(record)),
          // Rows take far more memory than file, so going by the room alone would end in tiny row groups.
          shouldFlush: (roomBytes) => file.shouldFlush || file.bufferedBytes >= roomBytes + file.writtenBytes,
          flush: () => file.flush(),
          finish: () => file.finish().bytes,
        };
      };
    },
  };
}
