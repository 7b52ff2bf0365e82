import type { Key } from '../../api/process.js';
import type { Cut, KeyedState } from './cut.js';
import { KeyedTable } from './keyed-table.js';
import { Timeline } from './timeline.js';

/** A table of accumulators for each window, by its start. All keys end together, so none needs a timer. */
export class WindowState implements KeyedState {
  readonly name: string;
  readonly #windows = new Timeline<KeyedTable>();

  constructor(name: string) {
    this.name = name;
  }

  tableFor(start: number): KeyedTable {
    return this.#windows.get(start) ?? this.#windows.add(start, new KeyedTable(this.name));
  }

  earliestStart(): number | undefined {
    return this.#windows.earliest();
  }

  take(start: number): KeyedTable {
    const table = this.tableFor(start);
    this.#windows.remove(start);
    return table;
  }

  cut(): Cut[] {
    return Array.from(this.#windows.entries(), ([start, table]) => table.cut(start));
  }

  restore(key: Key, start: number | undefined, accumulator: unknown): void {
    this.tableFor(start as number).insert(key, accumulator);
  }
}
