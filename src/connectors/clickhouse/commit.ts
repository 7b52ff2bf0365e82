// Inserts a checkpoint's batches one by one, and notes each in storage. So a crash leaves at most one in
// doubt, and the table's deduplication window need not hold a whole checkpoint.
import { NotFoundError, type ObjectStore } from '../../storage/stores/object-store.js';
import { InputError, messageOf, StateError } from '../../support/errors.js';
import { listProgress, progressKey, type Progress } from './progress.js';
import type { Server } from './server.js';
import type { PendingBatch } from './staging-writer.js';

export async function insertStaged(
  server: Server,
  store: ObjectStore,
  batches: readonly PendingBatch[],
  checkpointId: number,
): Promise<void> {
  const found = await listProgress(store);
  const alreadyInserted = insertedOf(checkpointId, found);
  // A crash may have come between noting a batch and deleting it.
  if (alreadyInserted > 0) await store.delete(batches.slice(0, alreadyInserted).map(({ key }) => key));
  if (alreadyInserted >= batches.length) return;

  let notes = found.map(progressKey);
  const note = async (inserted: number, doneWith: readonly string[]): Promise<void> => {
    const key = progressKey({ checkpointId, inserted, total: batches.length });
    await store.put(key, new Uint8Array());
    const obsolete = [...doneWith, ...notes.filter((other) => other !== key)];
    if (obsolete.length > 0) await store.delete(obsolete);
    notes = [key];
  };

  // From here on the subtasks see that a commit is under way.
  await note(alreadyInserted, []);
  for (const [index, batch] of batches.entries()) {
    if (index < alreadyInserted) continue;
    const rows = await readIfThere(store, batch.key);
    if (rows) await insert(server, batch, rows, store.pathOf(batch.key));
    // A deposed JobManager may be at the same work.
    else if (insertedOf(checkpointId, await listProgress(store)) <= index) throw missing(store, batch);
    await note(index + 1, [batch.key]);
  }
}

function insertedOf(checkpointId: number, found: readonly Progress[]): number {
  const furthest = found.at(-1);
  if (!furthest || furthest.checkpointId < checkpointId) return 0;
  return furthest.checkpointId === checkpointId ? furthest.inserted : Infinity;
}

async function readIfThere(store: ObjectStore, key: string): Promise<Uint8Array | undefined> {
  try {
    return await store.get(key);
  } catch (error) {
    if (error instanceof NotFoundError) return undefined;
    throw error;
  }
}

async function insert(server: Server, batch: PendingBatch, rows: Uint8Array, path: string): Promise<void> {
  try {
    await server.insert(batch, rows, batch.token);
  } catch (error) {
    const problem = `${messageOf(error)}\nThe rows wait in ${path}, as JSON lines in gzip.`;
    if (!(error instanceof InputError)) throw new Error(problem, { cause: error });
    throw new InputError(`${problem} Mend the cause in ClickHouse, or the rows in that file.`);
  }
}

function missing(store: ObjectStore, { key }: PendingBatch): StateError {
  return new StateError(
    `${store.pathOf(key)} belongs to a completed checkpoint, but is neither staged nor inserted into ClickHouse. ` +
      'If it was moved, put it back.',
  );
}
