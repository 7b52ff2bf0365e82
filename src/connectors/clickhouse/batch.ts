// Collects records into the body of one insert.
import { promisify } from 'node:util';
import { constants, gzip } from 'node:zlib';
import type { ColumnTypes, RowEncoder } from './row-encoder.js';

const BATCH_CHARACTERS_MAX = 16 * 1024 * 1024;

export class Batch {
  readonly #encoder: RowEncoder;
  readonly #rowsMax: number;
  #lines = '';
  #rows = 0;

  constructor(encoder: RowEncoder, rowsMax: number) {
    this.#encoder = encoder;
    this.#rowsMax = rowsMax;
  }

  get types(): ColumnTypes {
    return this.#encoder.types;
  }

  get isEmpty(): boolean {
    return this.#rows === 0;
  }

  get isFull(): boolean {
    return this.#rows >= this.#rowsMax || this.#lines.length >= BATCH_CHARACTERS_MAX;
  }

  add(record: unknown): void {
    this.#lines += this.#encoder.encode(record);
    this.#rows++;
  }

  /** Returns the rows as gzipped JSON lines. The batch is empty as soon as this is called. */
  take(): Promise<Uint8Array> {
    const lines = this.#lines;
    this.#lines = '';
    this.#rows = 0;
    return promisify(gzip)(lines, { level: constants.Z_BEST_SPEED });
  }
}
