import type { StoredKey } from '../../../graph/keys.js';
import { Inspector } from '../../values/inspector.js';
import { UnportableError } from '../../values/values.js';
import { invalidStateValue } from '../invalid-value.js';
import type { Bytes } from './database.js';
import { fromRowValue, toRowValue } from './row-format.js';
import type { RowRange } from './row-range.js';
import type { Cached, WriteBackCache } from './write-back-cache.js';

/** The cell itself, and its place in a Map. */
const CELL_BYTES = 192;
/** On the heap, a value takes about this many times its plain size. */
const HEAP_FACTOR = 2;
/** No row's value is empty. */
export const NO_ROW: Bytes = '';

/** What the cells of one table have in common. */
export interface CellHome {
  readonly stateName: string;
  /** The time or the key that all its rows are under. */
  readonly scope: StoredKey | undefined;
  readonly range: RowRange;
  readonly cache: WriteBackCache;
  readonly cells: Map<StoredKey, Cell>;
  rowKeyOf(id: StoredKey): Bytes;
}

/** One row's value as an object, or its absence. */
export class Cell implements Cached {
  weight = 0;
  older: Cached | undefined;
  newer: Cached | undefined;
  readonly id: StoredKey;
  readonly #home: CellHome;
  /** What RocksDB has, or undefined if nobody has looked. */
  #stored: Bytes | undefined;
  #value: unknown;
  #mayDiffer = false;
  #uses = 0;

  constructor(home: CellHome, id: StoredKey, stored: Bytes | undefined) {
    this.#home = home;
    this.id = id;
    this.#stored = stored;
    this.#value = stored ? fromRowValue(stored) : undefined;
    home.cells.set(id, this);
    this.#weigh(stored?.length ?? 0);
  }

  /** Neither RocksDB nor this cell has a value. */
  get isVoid(): boolean {
    return this.#value === undefined && this.#stored === NO_ROW;
  }

  /** For a cell that has left the cache, and for a look that changes nothing. */
  get value(): unknown {
    return this.#value;
  }

  /** The caller may change an object, so it counts as written. */
  read(): unknown {
    const value = this.#value;
    if (typeof value === 'object') {
      this.#mayDiffer = true;
      if (this.#isDueForWeighing() && this.#uses > 1) this.#inspect(value);
    }
    return value;
  }

  /** Undefined deletes the row. */
  write(value: unknown): void {
    const needsNoLook = typeof value === 'number' || value === undefined;
    if (!needsNoLook && (this.#isDueForWeighing() || this.#value === undefined)) this.#inspect(value);
    this.#value = value;
    this.#mayDiffer = true;
  }

  /** Sees that RocksDB has a row just if there is a value, so that a scan finds the right rows. */
  reveal(): void {
    const isInStep = this.#value === undefined ? this.#stored === NO_ROW : Boolean(this.#stored);
    if (!isInStep) this.#store();
  }

  writeBack(): void {
    if (this.#mayDiffer) this.#store();
    this.#mayDiffer = false;
  }

  forget(): void {
    this.#home.cells.delete(this.id);
  }

  #store(): void {
    const { range } = this.#home;
    if (this.#value === undefined) {
      if (this.#stored !== NO_ROW) range.remove(this.#home.rowKeyOf(this.id));
      this.#stored = NO_ROW;
      return;
    }
    const encoded = this.#encode();
    const bytes = encoded.toString('latin1');
    // An object that was only read must not make the next checkpoint larger.
    if (bytes !== this.#stored) range.put(this.#home.rowKeyOf(this.id), encoded);
    this.#stored = bytes;
    this.#weigh(bytes.length);
  }

  #encode(): Buffer {
    try {
      return toRowValue(this.#home.scope, this.id, this.#value);
    } catch (error) {
      throw error instanceof UnportableError ? invalidStateValue(this.#value, this.#home.stateName) : error;
    }
  }

  /** Values grow in place. Looking each time that the uses have doubled keeps up with that at little cost. */
  #isDueForWeighing(): boolean {
    const uses = ++this.#uses;
    return (uses & (uses - 1)) === 0;
  }

  #inspect(value: unknown): void {
    const inspector = new Inspector();
    if (inspector.accepts(value)) return this.#weigh(inspector.bytes);
    // A cell that was made for this write does not know the row's value, and the step may go on.
    if (!this.#mayDiffer) this.#home.cache.evict(this);
    throw invalidStateValue(value, this.#home.stateName);
  }

  #weigh(valueBytes: number): void {
    const idBytes = typeof this.id === 'string' ? this.id.length : 0;
    const bytes = HEAP_FACTOR * (idBytes + valueBytes) + (this.#stored?.length ?? 0);
    this.#home.cache.weigh(this, CELL_BYTES + bytes);
  }
}
