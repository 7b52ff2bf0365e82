import type { BadRecord } from '../../api/bad-records.js';
import type { StoredKey } from '../../graph/keys.js';

export const BATCH_RECORDS = 1_024;

/** Records as parallel lists. Whoever is handed a batch may keep it, but must not change the lists. */
export interface Batch {
  readonly values: readonly unknown[];
  /** Event times, with NaN where a record has none. Left out if none has one. */
  readonly times?: readonly number[] | undefined;
  /** Only straight after a keyed edge. */
  readonly keys?: readonly StoredKey[] | undefined;
  /** Only on the way to a window: the values are accumulators, each of so many records. */
  readonly counts?: readonly number[] | undefined;
  /** Only for a filter or an edge: others read these records too, so it must copy those that it hands on. */
  readonly isBorrowed?: boolean | undefined;
  /** Only at the head of a chain: it came by the step's second input. */
  readonly second?: boolean | undefined;
  /** Only for a source's own step: what its reader said besides the records. */
  readonly read?: ReadNotes | undefined;
}

export interface ReadNotes {
  readonly badRecords?: readonly BadRecord[] | undefined;
  readonly placeOf: (index: number) => string;
}

/** An accumulator counts as the records that it stands for. */
export function recordCountOf({ values, counts }: Batch): number {
  return counts?.reduce((sum, count) => sum + count, 0) ?? values.length;
}
