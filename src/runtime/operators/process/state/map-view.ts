// A map view is the object that user code holds for a map state or a broadcast state.
import { checkOptionNames, describeValue } from '../../../../api/checks.js';
import type { Key, MapRange, MapState } from '../../../../api/process/state.js';
import { checkFlag } from '../../../../api/windows/checks.js';
import { toStoredKey, toUserKey, type StoredKey } from '../../../../graph/keys.js';
import type { EntryRange } from '../../../state/backend.js';
import type { EntryKeyTypes } from '../../progress/entry-key-types.js';
import type { Entry } from './collections.js';

const RANGE_FLAGS = ['excludeFrom', 'excludeTo', 'reverse'] as const;
const RANGE_OPTIONS = ['from', 'to', ...RANGE_FLAGS, 'limit'];

/** A stored map is keyed by stored keys instead of user keys. */
export interface StoredMap {
  get(key: StoredKey): unknown;
  /** Returns whether an entry is stored, even if it has expired. Unlike `get`, it changes nothing. */
  isStored(key: StoredKey): boolean;
  /** Setting undefined deletes the entry. */
  set(key: StoredKey, value: unknown): void;
  range(range: EntryRange): Entry[];
  /** Returns an item for each entry, in an array that later writes do not change. */
  list<T>(itemOf: (entry: Entry) => T): T[];
  isEmpty(): boolean;
  clear(): void;
}

export function mapView(map: StoredMap, keyTypes: EntryKeyTypes): MapState<Key, unknown> {
  // The type of a range's bound is not checked, since a shorter tuple is a common bound.
  const checked = (key: Key): StoredKey => {
    const stored = toStoredKey(key);
    if (!keyTypes.hasSeen(stored)) keyTypes.check(stored, map.isStored(stored));
    return stored;
  };
  const entriesIn = (range: EntryRange): [Key, unknown][] => map.range(range).map(toUserEntry);
  return {
    get: (key) => map.get(checked(key)),
    has: (key) => map.get(checked(key)) !== undefined,
    set: (key, value) => map.set(checked(key), value),
    delete: (key) => map.set(checked(key), undefined),
    entries: () => map.list(toUserEntry),
    keys: () => map.list(([key]) => toUserKey(key)),
    values: () => map.list(([, value]) => value),
    range: (range = {}) => entriesIn(checkedRange(range)),
    floor: (key) => entriesIn({ to: toStoredKey(key), reverse: true, limit: 1 })[0],
    ceiling: (key) => entriesIn({ from: toStoredKey(key), limit: 1 })[0],
    isEmpty: () => map.isEmpty(),
    clear: () => map.clear(),
  };
}

function toUserEntry([key, value]: Entry): [Key, unknown] {
  return [toUserKey(key), value];
}

function checkedRange(range: MapRange<Key>): EntryRange {
  checkOptionNames(range, RANGE_OPTIONS, 'range()');
  for (const flag of RANGE_FLAGS) if (range[flag] !== undefined) checkFlag(range[flag], `range(): ${flag}`);
  const { from, to, limit = Infinity } = range;
  if (limit !== Infinity && !(Number.isSafeInteger(limit) && limit >= 0)) {
    throw new TypeError(`range(): limit must be a whole number from 0 up, but is ${describeValue(limit)}.`);
  }
  return {
    ...range,
    from: from === undefined ? undefined : toStoredKey(from),
    to: to === undefined ? undefined : toStoredKey(to),
  };
}
