import type { ListState } from '../../../../api/process/state.js';
import type { StoredKey } from '../../../../graph/keys.js';
import type { EntryRange } from '../../../state/backend.js';
import { KeyedCollection } from './collections.js';
import type { Cell, CellChange } from './keyed-state.js';

/**
 * A list's elements are the entries from 0 up, with gaps where some have expired. The entry -1 holds the next
 * index.
 */
export const NEXT_INDEX = -1;
const ELEMENTS: EntryRange = { from: 0 };

export class KeyedList extends KeyedCollection {
  protected readonly cells = ELEMENTS;

  get(): unknown[] {
    const elements = this.read(ELEMENTS).map(([, element]) => element);
    if (this.spec.expiry) this.#clearIfEmpty(this.scope.key);
    return elements;
  }

  add(element: unknown): void {
    this.#append(this.copier.copyElement(element));
  }

  set(elements: Iterable<unknown>): void {
    const copies = this.copier.copyElements(elements);
    this.clear();
    for (const copy of copies) this.#append(copy);
  }

  /** The change does not get an element's index, which a migration must not see. */
  protected override *rewrite(key: StoredKey, change: CellChange): Generator<number> {
    yield* super.rewrite(key, (cell: Cell) => change(cell));
    this.#clearIfEmpty(key);
  }

  #append(element: unknown): void {
    const { key } = this.scope;
    const index = (this.table.get(key, NEXT_INDEX) as number | undefined) ?? 0;
    this.table.set(key, NEXT_INDEX, index + 1);
    this.table.set(key, index, this.cellOf(element));
  }

  /** Deletes the next index once the last element is gone. */
  #clearIfEmpty(key: StoredKey): void {
    if (this.table.entries(key, { ...ELEMENTS, limit: 1 }).length === 0) this.table.clear(key);
  }
}

export function listView(list: ListState<unknown>): ListState<unknown> {
  return {
    get: () => list.get(),
    add: (element) => list.add(element),
    set: (elements) => list.set(elements),
    clear: () => list.clear(),
  };
}
