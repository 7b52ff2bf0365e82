// `EntryRows` maps one key's entries to their rows, in the order of `compareStoredKeys`.
import sortedBTree from 'sorted-btree';
import { compareStoredKeys, type StoredKey } from '../../graph/keys.js';
import type { EntryRange } from './backend.js';
import { isAbove, isBefore, isBelow } from './entry-range.js';

// The library is CommonJS, and only some loaders unwrap its default export.
const BTree = 'default' in sortedBTree ? sortedBTree.default : sortedBTree;
type Tree = InstanceType<typeof BTree<StoredKey, number>>;

/** A list is faster and far smaller than a tree, until a change has to shift more entries than this. */
const SHIFTED_MAX = 32;
const STOP = { break: true };

/** A visitor returns whether to continue. */
type Visit = (entry: StoredKey, row: number) => boolean;

export class EntryRows {
  /** The list alternates between an entry and its row. */
  #pairs: StoredKey[] = [];
  #tree: Tree | undefined;

  get size(): number {
    return this.#tree?.size ?? this.#pairs.length / 2;
  }

  get(entry: StoredKey): number | undefined {
    if (this.#tree) return this.#tree.get(entry);
    const at = this.#indexOf(entry);
    return at < this.#pairs.length && this.#pairs[at] === entry ? (this.#pairs[at + 1] as number) : undefined;
  }

  /** Adds an entry, which must be new. */
  add(entry: StoredKey, row: number): void {
    const at = this.#indexToChange(entry);
    if (this.#tree) this.#tree.set(entry, row);
    // A literal allocates only what it needs, whereas a push reserves room for many more.
    else if (this.#pairs.length === 0) this.#pairs = [entry, row];
    else if (at === this.#pairs.length) this.#pairs.push(entry, row);
    else this.#pairs.splice(at, 0, entry, row);
  }

  /** Deletes an entry, which must exist. */
  delete(entry: StoredKey): void {
    const at = this.#indexToChange(entry);
    if (this.#tree) this.#tree.delete(entry);
    else this.#pairs.splice(at, 2);
  }

  /** Returns the result of `read` for each entry of the range. `read` must not add or delete an entry. */
  select<T>(range: EntryRange, read: (entry: StoredKey, row: number) => T): T[] {
    const found: T[] = [];
    const { reverse = false, limit = Infinity } = range;
    if (limit <= 0) return found;
    const visit: Visit = (entry, row) => {
      if (isBelow(entry, range)) return !reverse;
      if (isAbove(entry, range)) return reverse;
      return found.push(read(entry, row)) < limit;
    };
    if (reverse) this.#visitDown(range.to, visit);
    else this.#visitUp(range.from, visit);
    return found;
  }

  #visitUp(from: StoredKey | undefined, visit: Visit): void {
    const tree = this.#tree;
    if (tree) {
      const onFound = (entry: StoredKey, row: number): typeof STOP | undefined =>
        visit(entry, row) ? undefined : STOP;
      if (from === undefined) tree.forEachPair(onFound);
      else if (tree.size > 0) tree.forRange(from, tree.maxKey() as StoredKey, true, onFound);
      return;
    }
    const pairs = this.#pairs;
    for (let at = from === undefined ? 0 : this.#indexOf(from); at < pairs.length; at += 2) {
      if (!visit(pairs[at] as StoredKey, pairs[at + 1] as number)) return;
    }
  }

  /** The first entry that is visited may lie just above `to`. */
  #visitDown(to: StoredKey | undefined, visit: Visit): void {
    if (this.#tree) {
      for (const [entry, row] of this.#tree.entriesReversed(to)) if (!visit(entry, row)) return;
      return;
    }
    const pairs = this.#pairs;
    const last = pairs.length - 2;
    for (let at = to === undefined ? last : Math.min(last, this.#indexOf(to)); at >= 0; at -= 2) {
      if (!visit(pairs[at] as StoredKey, pairs[at + 1] as number)) return;
    }
  }

  /** Returns the index at which the entry is in the list, or would be inserted. */
  #indexOf(entry: StoredKey): number {
    const pairs = this.#pairs;
    let low = 0;
    let high = pairs.length >> 1;
    // Times and list indexes mostly arrive in order, so both ends are checked first.
    if (high > 0 && isBefore(pairs[2 * high - 2] as StoredKey, entry)) return 2 * high;
    if (high > 0 && pairs[0] === entry) return 0;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (isBefore(pairs[2 * middle] as StoredKey, entry)) low = middle + 1;
      else high = middle;
    }
    return 2 * low;
  }

  #indexToChange(entry: StoredKey): number {
    const at = this.#indexOf(entry);
    if (this.#pairs.length - at > 2 * SHIFTED_MAX) this.#moveToTree();
    return at;
  }

  #moveToTree(): void {
    const tree = new BTree<StoredKey, number>(undefined, compareStoredKeys);
    this.#visitUp(undefined, (entry, row) => tree.set(entry, row));
    this.#tree = tree;
    this.#pairs = [];
  }
}
