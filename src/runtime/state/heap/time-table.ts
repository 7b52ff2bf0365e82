import type { StoredKey } from '../../../graph/keys.js';
import type { TimeTable } from '../backend.js';
import type { TableSnapshot, HeapState } from '../table-snapshot.js';
import { HeapTable } from './table.js';
import { peeked, type Peek } from '../peek.js';
import { Timeline } from '../timeline.js';

export class HeapTimeTable implements TimeTable, HeapState {
  readonly name: string;
  readonly #tables = new Timeline<HeapTable>();

  constructor(name: string) {
    this.name = name;
  }

  at(time: number): HeapTable {
    return this.#tables.get(time) ?? this.#tables.add(time, new HeapTable(this.name));
  }

  has(time: number): boolean {
    return this.#tables.get(time) !== undefined;
  }

  times(): number[] {
    return Array.from(this.#tables.entries(), ([time]) => time);
  }

  earliest(): number | undefined {
    return this.#tables.earliest();
  }

  drain(time: number): Iterable<[StoredKey, unknown]> {
    const table = this.#tables.get(time);
    this.#tables.remove(time);
    return table?.entries() ?? [];
  }

  *peek(key: StoredKey): Peek {
    for (const [time, table] of this.#tables.entries()) yield peeked(table.get(key), time);
  }

  snapshot(): TableSnapshot[] {
    return [...this.#tables.entries()].flatMap(([time, table]) => table.snapshot(time));
  }

  restore(key: StoredKey, time: StoredKey | undefined, value: unknown): void {
    this.at(time as number).set(key, value);
  }
}
