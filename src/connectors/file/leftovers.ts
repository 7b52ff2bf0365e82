// Removes the unfinished files that a sink's previous attempts have left. Their names identify their writers.
import { posix } from 'node:path';
import type { ConnectorContext } from '../../api/connector.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import { CleanUpDeniedError, discardUnfinished } from '../../storage/stores/unfinished.js';
import type { Leftovers } from './part-names.js';

/** With `inSubfolders`, everything beneath the store's folder is searched. */
export async function discardLeftovers(
  store: ObjectStore,
  leftovers: Leftovers,
  { warn, inSubfolders = false }: Pick<ConnectorContext, 'warn'> & { readonly inSubfolders?: boolean },
): Promise<void> {
  try {
    const prefix = inSubfolders ? '' : leftovers.prefix;
    await discardUnfinished(store, prefix, (key) => leftovers.isLeftover(posix.basename(key)));
  } catch (error) {
    if (!(error instanceof CleanUpDeniedError)) throw error;
    warn?.(error.message);
  }
}
