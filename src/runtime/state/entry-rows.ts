// One key's entries, each with its row, in the order of `compareStoredKeys`.
import sortedBTree from 'sorted-btree';
import { compareStoredKeys, type StoredKey } from '../../graph/keys.js';

// The library is CommonJS, and only some loaders unwrap its default export.
const BTree = 'default' in sortedBTree ? sortedBTree.default : sortedBTree;
type Tree = InstanceType<typeof BTree<StoredKey, number>>;

/** Most keys have few entries, for which a list is quicker than a tree and a fifth of its size. */
const LISTED_MAX = 32;
const STOP = { break: true };

/** Gives whether to go on. */
export type Visit = (entry: StoredKey, row: number) => boolean;

export class EntryRows {
  /** An entry and its row, then the next such pair. */
  #pairs: StoredKey[];
  #tree: Tree | undefined;

  constructor(entry: StoredKey, row: number) {
    this.#pairs = [entry, row];
  }

  get size(): number {
    return this.#tree?.size ?? this.#pairs.length / 2;
  }

  get(entry: StoredKey): number | undefined {
    if (this.#tree) return this.#tree.get(entry);
    const at = this.#placeOf(entry);
    return at < 0 ? undefined : (this.#pairs[at + 1] as number);
  }

  /** The entry must be new. */
  add(entry: StoredKey, row: number): void {
    if (!this.#tree && this.size === LISTED_MAX) this.#moveToTree();
    if (this.#tree) return void this.#tree.set(entry, row);

    const pairs = this.#pairs;
    let at = pairs.length;
    while (at > 0 && compareStoredKeys(pairs[at - 2] as StoredKey, entry) > 0) at -= 2;
    if (at === pairs.length) pairs.push(entry, row);
    else pairs.splice(at, 0, entry, row);
  }

  /** The entry must be there. */
  delete(entry: StoredKey): void {
    if (this.#tree) this.#tree.delete(entry);
    else this.#pairs.splice(this.#placeOf(entry), 2);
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
    for (let at = 0; at < pairs.length; at += 2) {
      const entry = pairs[at] as number;
      if (range && (entry < range.from || entry > range.to)) continue;
      if (!visit(entry, pairs[at + 1] as number)) return;
    }
  }

  /** From the back, where the newest of entries that are times stand. Negative if it is not there. */
  #placeOf(entry: StoredKey): number {
    const pairs = this.#pairs;
    let at = pairs.length - 2;
    while (at >= 0 && pairs[at] !== entry) at -= 2;
    return at;
  }

  #moveToTree(): void {
    const tree = new BTree<StoredKey, number>(undefined, compareStoredKeys);
    this.forEach((entry, row) => tree.set(entry, row));
    this.#tree = tree;
    this.#pairs = [];
  }
}
