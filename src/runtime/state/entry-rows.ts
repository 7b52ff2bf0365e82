// One key's entries, each with its row, in the order of `compareStoredKeys`.
import sortedBTree from 'sorted-btree';
import { compareStoredKeys, type StoredKey } from '../../graph/keys.js';

// The library is CommonJS, and only some loaders unwrap its default export.
const BTree = 'default' in sortedBTree ? sortedBTree.default : sortedBTree;
type Tree = InstanceType<typeof BTree<StoredKey, number>>;

/** A list is quicker than a tree and far smaller, until a change has to shift more entries than this. */
const SHIFTED_MAX = 32;
const STOP = { break: true };

/** Gives whether to go on. */
export type Visit = (entry: StoredKey, row: number) => boolean;

export class EntryRows {
  /** An entry and its row, then the next such pair. */
  #pairs: StoredKey[] = [];
  #tree: Tree | undefined;

  get size(): number {
    return this.#tree?.size ?? this.#pairs.length / 2;
  }

  get(entry: StoredKey): number | undefined {
    if (this.#tree) return this.#tree.get(entry);
    const at = this.#placeOf(entry);
    return at < this.#pairs.length && this.#pairs[at] === entry ? (this.#pairs[at + 1] as number) : undefined;
  }

  /** The entry must be new. */
  add(entry: StoredKey, row: number): void {
    const at = this.#placeToChange(entry);
    if (this.#tree) this.#tree.set(entry, row);
    // A list that is pushed to takes room for many more.
    else if (this.#pairs.length === 0) this.#pairs = [entry, row];
    else if (at === this.#pairs.length) this.#pairs.push(entry, row);
    else this.#pairs.splice(at, 0, entry, row);
  }

  /** The entry must be there. */
  delete(entry: StoredKey): void {
    const at = this.#placeToChange(entry);
    if (this.#tree) this.#tree.delete(entry);
    else this.#pairs.splice(at, 2);
  }

  /** A range, with both ends included, is for entries that are all numbers. */
  forEach(visit: Visit, range?: { readonly from: number; readonly to: number }): void {
    if (this.#tree) {
      const onFound = (entry: StoredKey, row: number): typeof STOP | undefined =>
        visit(entry, row) ? undefined : STOP;
      if (range) this.#tree.forRange(range.from, range.to, true, onFound);
      else this.#tree.forEachPair(onFound);
      return;
    }
    const pairs = this.#pairs;
    for (let at = range ? this.#placeOf(range.from) : 0; at < pairs.length; at += 2) {
      const entry = pairs[at] as number;
      if ((range && entry > range.to) || !visit(entry, pairs[at + 1] as number)) return;
    }
  }

  /** Where the entry is in the list, or belongs. */
  #placeOf(entry: StoredKey): number {
    const pairs = this.#pairs;
    let low = 0;
    let high = pairs.length >> 1;
    // Times and the indexes of a list mostly come in their order.
    if (high > 0 && isBefore(pairs[2 * high - 2] as StoredKey, entry)) return 2 * high;
    if (high > 0 && pairs[0] === entry) return 0;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (isBefore(pairs[2 * middle] as StoredKey, entry)) low = middle + 1;
      else high = middle;
    }
    return 2 * low;
  }

  #placeToChange(entry: StoredKey): number {
    const at = this.#placeOf(entry);
    if (this.#pairs.length - at > 2 * SHIFTED_MAX) this.#moveToTree();
    return at;
  }

  #moveToTree(): void {
    const tree = new BTree<StoredKey, number>(undefined, compareStoredKeys);
    this.forEach((entry, row) => tree.set(entry, row));
    this.#tree = tree;
    this.#pairs = [];
  }
}

function isBefore(a: StoredKey, b: StoredKey): boolean {
  return typeof a === 'number' && typeof b === 'number' ? a < b : compareStoredKeys(a, b) < 0;
}
