import type { StoredKey } from '../../../graph/keys.js';
import type { Table } from '../backend.js';
import { Cell, NO_ROW, type CellHome } from './cell.js';
import type { Row } from './database.js';
import { partsOf, toPart } from './row-format.js';
import type { RowRange } from './row-range.js';
import type { WriteBackCache } from './write-back-cache.js';

/** One declared state's place in the database. */
export interface StateRows {
  readonly name: string;
  readonly range: RowRange;
  readonly cache: WriteBackCache;
}

/** The rows of a state, or those under one of its times or keys, seen through the write-back cache. */
export class CachedTable implements Table, CellHome {
  readonly stateName: string;
  readonly scope: StoredKey | undefined;
  readonly range: RowRange;
  readonly cache: WriteBackCache;
  readonly cells = new Map<StoredKey, Cell>();
  readonly #partsStart: number;

  constructor({ name, range, cache }: StateRows, scope?: StoredKey) {
    this.stateName = name;
    this.scope = scope;
    this.range = scope === undefined ? range : range.within(toPart(scope));
    this.cache = cache;
    this.#partsStart = range.prefix.length;
  }

  get(id: StoredKey): unknown {
    return (this.cells.get(id) ?? this.#load(id)).read();
  }

  set(id: StoredKey, value: unknown): void {
    this.cellToWrite(id).write(value);
  }

  delete(id: StoredKey): void {
    this.cellToWrite(id).write(undefined);
  }

  *keys(): Generator<StoredKey> {
    for (const cell of this.cells.values()) cell.reveal();
    for (const row of this.range.rows()) yield this.idOf(row);
  }

  /** Does not ask RocksDB for a value that is about to be replaced. */
  cellToWrite(id: StoredKey): Cell {
    const cell = this.cells.get(id);
    if (cell) return cell;
    const rowKey = this.range.prefix + toPart(id);
    return new Cell(this, id, rowKey, this.range.mayHold(rowKey) ? undefined : NO_ROW);
  }

  idOf(row: Row): StoredKey {
    return partsOf(row, this.#partsStart).at(-1) as StoredKey;
  }

  /** Takes its cells out of the cache, unwritten. */
  dropCells(): void {
    for (const cell of this.cells.values()) this.cache.drop(cell);
    this.cells.clear();
  }

  #load(id: StoredKey): Cell {
    const rowKey = this.range.prefix + toPart(id);
    return new Cell(this, id, rowKey, this.range.get(rowKey) ?? NO_ROW);
  }
}
