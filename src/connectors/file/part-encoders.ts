// From records to the bytes of one file, in each format.
import type { OnChange } from '../../support/field-changes.js';
import { CsvPrinter } from '../formats/csv-printer.js';
import { jsonPrinter, textPrinter, type Printer } from '../formats/printers.js';
import { parseColumns } from '../parquet/columns.js';
import type { Field } from '../parquet/fields.js';
import { rowConverter } from '../parquet/rows.js';
import type { FileSinkOptions } from './sink-options.js';

const BUFFER_CHARACTERS_MAX = 256 * 1024;
const BYTES_PER_CHARACTER_MAX = 3;

export interface PartEncoder {
  /** Roughly the memory that `flush` frees. */
  readonly bufferedBytes: number;
  add(record: unknown): void;
  /** `roomBytes` is what the file may still take. */
  shouldFlush(roomBytes: number): boolean;
  flush(): Uint8Array;
  /** Gives the rest of the file. */
  finish(): Uint8Array;
}

export interface PartFormat {
  readonly extension: string;
  /** Called once in each subtask. It gives what makes an encoder for each file. */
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
      // One for all files of a subtask, so that they have the same columns.
      const printer = newPrinter(onChange);
      return () => new LineEncoder(printer);
    },
  };
}

class LineEncoder implements PartEncoder {
  readonly #printer: Printer;
  #buffered = '';
  #hasBegun = false;

  constructor(printer: Printer) {
    this.#printer = printer;
  }

  get bufferedBytes(): number {
    return this.#buffered.length;
  }

  add(record: unknown): void {
    const line = this.#printer.line(record);
    if (!this.#hasBegun && this.#printer.header !== undefined) this.#buffered = `${this.#printer.header}\n`;
    this.#hasBegun = true;
    this.#buffered += `${line}\n`;
  }

  /** Pieces get smaller as the file fills, so it ends on the right record without weighing each one. */
  shouldFlush(roomBytes: number): boolean {
    return this.#buffered.length >= Math.min(BUFFER_CHARACTERS_MAX, roomBytes / BYTES_PER_CHARACTER_MAX);
  }

  flush(): Uint8Array {
    const bytes = Buffer.from(this.#buffered);
    this.#buffered = '';
    return bytes;
  }

  finish(): Uint8Array {
    return this.flush();
  }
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
