// Encodes Parquet files for the file sink and the Iceberg sink, one row group at a time, so that memory stays
// bounded. This file loads the Parquet library, so code that `streamjob` imports must reach it with import().
import { ByteWriter, ParquetWriter, type ColumnSource } from 'hyparquet-writer';
import type { Field, FieldType, Row, Value } from './fields.js';
import { parquetSchema } from './schema.js';
import { fileStatistics, type FileStatistics } from './statistics.js';

/**
 * This limits a row group's memory, not its size in the file. It also limits how long encoding blocks the
 * thread.
 */
const ROW_GROUP_BYTES = 16 * 1024 * 1024;
/** V8 spends roughly this much on a value besides its content. */
const VALUE_BYTES = 24;
const BYTE_ARRAY_BYTES = 200;

/**
 * A `ParquetFile` encodes one file. The caller stores, in order, the bytes that `flush` and `finish` return.
 */
export class ParquetFile {
  readonly #fields: readonly Field[];
  readonly #output = new ByteWriter();
  #writer: ParquetWriter | undefined;
  #rows: Row[] = [];
  #bufferedBytes = 0;

  constructor(fields: readonly Field[]) {
    this.#fields = fields;
  }

  /** `bufferedBytes` estimates the memory that the next `flush` frees. */
  get bufferedBytes(): number {
    return this.#bufferedBytes;
  }

  /** Memory is bounded only if the caller flushes whenever `shouldFlush` is true. */
  get shouldFlush(): boolean {
    return this.#bufferedBytes >= ROW_GROUP_BYTES;
  }

  /** `writtenBytes` counts the bytes that have been returned so far. */
  get writtenBytes(): number {
    return this.#output.offset;
  }

  /** Buffers a row, which must come from `rowConverter`. */
  add(row: Row): void {
    this.#rows.push(row);
    this.#bufferedBytes += memoryOf(row);
  }

  /** Ends a row group. */
  flush(): Uint8Array {
    this.#encodeRows();
    return this.#takeOutput();
  }

  /** Returns the rest of the file. */
  finish(): { readonly bytes: Uint8Array; readonly statistics: FileStatistics } {
    const writer = this.#encodeRows();
    // The library returns a promise only if its output does.
    void writer.finish();
    const statistics = fileStatistics(this.#fields, writer.row_groups, this.writtenBytes);
    return { bytes: this.#takeOutput(), statistics };
  }

  #encodeRows(): ParquetWriter {
    const writer = (this.#writer ??= new ParquetWriter({
      writer: this.#output,
      schema: parquetSchema(this.#fields),
    }));
    const columnData = this.#fields.map(({ name, type }): ColumnSource => {
      const data = this.#rows.map((row) => row[name] ?? null);
      return { name, data, encoding: needsPlainEncoding(type, data) ? 'PLAIN' : undefined };
    });
    void writer.write({ columnData, rowGroupSize: this.#rows.length });
    this.#rows = [];
    this.#bufferedBytes = 0;
    return writer;
  }

  /** Hands the buffer over, so that an open file holds none of what it has written. */
  #takeOutput(): Uint8Array {
    const bytes = this.#output.getBytes();
    const { buffer, view, index } = new ByteWriter();
    Object.assign(this.#output, { buffer, view, index });
    return bytes;
  }
}

function memoryOf(value: Value): number {
  if (typeof value === 'string') return VALUE_BYTES + 2 * value.length;
  if (typeof value !== 'object' || value === null) return VALUE_BYTES;
  if (value instanceof Uint8Array) return BYTE_ARRAY_BYTES + value.length;
  let bytes = VALUE_BYTES;
  if (Array.isArray(value)) {
    for (const item of value as readonly Value[]) bytes += memoryOf(item);
  } else {
    const row = value as Row;
    for (const name in row) bytes += memoryOf(row[name] ?? null);
  }
  return bytes;
}

function needsPlainEncoding(type: FieldType, values: readonly Value[]): boolean {
  // The library chooses RLE for booleans, which Iceberg's vectorized reader in Spark cannot decode.
  if (type.kind === 'boolean') return true;
  // The library's dictionary takes -0 for 0.
  return hasFloats(type) && values.some(holdsNegativeZero);
}

function hasFloats(type: FieldType): boolean {
  if (type.kind === 'struct') return type.fields.some((field) => hasFloats(field.type));
  if (type.kind === 'map') return hasFloats(type.key.type) || hasFloats(type.value.type);
  return type.kind === 'list'
    ? hasFloats(type.element.type)
    : type.kind === 'float' || type.kind === 'double';
}

function holdsNegativeZero(value: Value): boolean {
  if (typeof value !== 'object' || value === null) return Object.is(value, -0);
  return !(value instanceof Uint8Array) && Object.values<Value>(value).some(holdsNegativeZero);
}
