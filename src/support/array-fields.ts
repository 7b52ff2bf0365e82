// An array can have named fields beside its items, which copies and formats leave out. Listing those fields
// costs more than copying the items, so the first arrays are all searched, and later ones are sampled.

/** The first arrays are all searched until they have had this many items together. */
const FIRST_ITEMS = 20_000;
/** After the first arrays, about one item in this many belongs to an array that is searched. */
const ITEMS_PER_SEARCHED_ITEM = 1_009;
/** A regular expression adds these fields to every match. They only say where the items came from. */
const MATCH_FIELDS = new Set(['index', 'input', 'indices']);

export const ARRAY_FIELD_ADVICE = 'Put the array and that field side by side in an object.';

export class ArrayFieldSearch {
  #credit = FIRST_ITEMS * ITEMS_PER_SEARCHED_ITEM;

  /**
   * Returns the name of a field that is not an item. It may miss one, unless the array is among the first.
   */
  sample(items: readonly unknown[]): string | undefined {
    const size = items.length + 1;
    this.#credit += size;
    if (this.#credit < size * ITEMS_PER_SEARCHED_ITEM) return undefined;
    this.#credit -= size * ITEMS_PER_SEARCHED_ITEM;
    return namedFieldOf(items);
  }
}

/** A very long array is not searched, since the list of its indexes would be larger than itself. */
export function namedFieldOf(items: readonly unknown[]): string | undefined {
  if (items.length > FIRST_ITEMS) return undefined;
  const names = Object.keys(items);
  // The indexes are listed first.
  const named = names.slice(names.findLastIndex((name) => /^\d+$/.test(name)) + 1);
  const isMatch = 'input' in items;
  return named.find((name) => Reflect.get(items, name) !== undefined && !(isMatch && MATCH_FIELDS.has(name)));
}
