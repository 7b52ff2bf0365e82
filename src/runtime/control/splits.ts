// The JobManager and the tasks must agree on these rules about splits.
import type { Split } from '../../api/source.js';
import { keyGroupOf } from '../../graph/key-groups.js';
import { InputError } from '../../support/errors.js';
import { toEncodedValue } from '../values/codec.js';
import { Inspector } from '../values/inspector.js';

/**
 * Returns the one subtask that may take a split which was not assigned at the start. Since that follows from
 * the id alone, discovery needs no JobManager, and a region that restarts finds the same splits again.
 */
export function finderOf(splitId: string, parallelism: number): number {
  return keyGroupOf(splitId, parallelism);
}

/** Checks that the splits have unique ids. `call` names the source's function that returned them. */
export function checkSplitIds(splits: readonly Split<unknown>[], call: string): void {
  if (!Array.isArray(splits as unknown))
    throw new InputError(`${call} must return an array of { id, position }.`);
  const ids = new Set<string>();
  for (const split of splits) {
    if (typeof split?.id !== 'string')
      throw new InputError(`${call} must give each split a string as its id.`);
    if (ids.has(split.id))
      throw new InputError(`${call} gave the id "${split.id}" twice. Make each one unique.`);
    ids.add(split.id);
  }
}

export function checkPositions(splits: readonly Split<unknown>[]): void {
  // Encoding here blames a position that is not plain data on its source, and not on the connection.
  toEncodedValue(splits);
  // A TaskManager's main thread passes the splits on, and does not load the job's codecs.
  const inspector = new Inspector();
  if (inspector.accepts(splits) && inspector.holdsInstances) {
    throw new InputError("A split's position holds an instance of a class. Use plain data there.");
  }
}
