// Inserts a checkpoint's batches one by one, and notes each in storage. So a crash leaves at most one in
// doubt, and the table's deduplication window need not hold a whole checkpoint.
import { NotFoundError, type ObjectStore } from '../../storage/stores/object-store.js';
import { InputError, messageOf, StateError } from '../../support/errors.js';
import { Inserter, type InserterOptions } from './inserter.js';
import { progressKey, readProgress, writeProgress, type CommitIdentity, type Progress } from './progress.js';
import { RefusedRowsError, type Server } from './server.js';
import { quotedTable } from './sql.js';
import type { PendingBatch } from './staging-writer.js';
import { MissingTableError, readTable } from './table.js';

export interface Commit {
  readonly store: ObjectStore;
  readonly batches: readonly PendingBatch[];
  readonly checkpointId: number;
}

type Note = Progress & CommitIdentity;

export async function insertStaged(commit: Commit, options: InserterOptions): Promise<void> {
  const { store, batches, checkpointId } = commit;
  const found = await readProgress(store);
  const alreadyInserted = insertedOf(commit, found);
  // A crash may have come between noting a batch and deleting it.
  if (alreadyInserted > 0) await store.delete(batches.slice(0, alreadyInserted).map(({ key }) => key));
  if (alreadyInserted >= batches.length) return;
  if (isOvertaken(commit, found) && !(await isAnyStaged(commit))) return;

  const identity = { token: batches[0]?.token, tables: await uuidsOf(options.server, batches) };
  for (const warning of warningsAbout(commit, identity, found)) options.warn(warning);
  let notes = found.map(progressKey);
  const note = async (inserted: number, doneWith: readonly string[]): Promise<void> => {
    const progress = { checkpointId, inserted, total: batches.length };
    await writeProgress(store, progress, identity);
    const key = progressKey(progress);
    const obsolete = [...doneWith, ...notes.filter((other) => other !== key)];
    if (obsolete.length > 0) await store.delete(obsolete);
    notes = [key];
  };

  // From here on the subtasks see that a commit is under way.
  await note(alreadyInserted, []);
  for (const [index, batch] of batches.entries()) {
    if (index < alreadyInserted) continue;
    const rows = await readIfThere(store, batch.key);
    if (rows) await insert(options, batch, rows, store.pathOf(batch.key));
    else await expectInsertedByRival(commit, index, batch);
    await note(index + 1, [batch.key]);
  }
}

function isOwn({ checkpointId, batches }: Commit, note: Note): boolean {
  const [first] = batches;
  const hasSameBatches = note.token === undefined ? first?.types === undefined : note.token === first?.token;
  return note.checkpointId === checkpointId && hasSameBatches;
}

function insertedOf(commit: Commit, found: readonly Note[]): number {
  return found.findLast((note) => isOwn(commit, note))?.inserted ?? 0;
}

/** A later commit proves only that the batches that are gone were inserted. It may be of another copy's run. */
function isOvertaken({ checkpointId }: Commit, found: readonly Note[]): boolean {
  return found.some((note) => note.checkpointId > checkpointId);
}

async function isAnyStaged({ store, batches }: Commit): Promise<boolean> {
  const keys = new Set(batches.map(({ key }) => key));
  for await (const { key } of store.list('')) if (keys.has(key)) return true;
  return false;
}

/** A deposed JobManager may be at the same work. */
async function expectInsertedByRival(commit: Commit, index: number, { key }: PendingBatch): Promise<void> {
  const found = await readProgress(commit.store);
  if (insertedOf(commit, found) > index || isOvertaken(commit, found)) return;
  throw new StateError(
    `${commit.store.pathOf(key)} belongs to a completed checkpoint, but is neither staged nor inserted into ClickHouse. ` +
      'If it was moved, put it back. To go on without its rows, put an empty file in its place.',
  );
}

async function uuidsOf(server: Server, batches: readonly PendingBatch[]): Promise<Record<string, string>> {
  const uuids: Record<string, string> = {};
  for (const [name, batch] of new Map(batches.map((batch) => [quotedTable(batch), batch]))) {
    try {
      const { engine, uuid } = await readTable(server, batch);
      // The replicas behind one address may each have their own.
      if (!engine.startsWith('Replicated')) uuids[name] = uuid;
    } catch (error) {
      // The insert reports a missing table, with the file that waits for it.
      if (!(error instanceof MissingTableError)) throw error;
    }
  }
  return uuids;
}

function warningsAbout(commit: Commit, { tables = {} }: CommitIdentity, found: readonly Note[]): string[] {
  const before = found.at(-1)?.tables ?? {};
  const warnings = Object.entries(tables)
    .filter(([name, uuid]) => (before[name] ?? uuid) !== uuid)
    .map(
      ([name]) =>
        `clickhouseSink: ${name} is not the table of the last commit. It was created anew or exchanged, or the url ` +
        'leads to another server. The rows of earlier commits are not inserted again, unless an older snapshot is restored.',
    );
  const other = found.findLast((note) => note.checkpointId >= commit.checkpointId && !isOwn(commit, note));
  if (!other) return warnings;
  return [
    ...warnings,
    `clickhouseSink: another run has come as far as checkpoint ${other.checkpointId} in ${commit.store.pathOf('')}, ` +
      'so this one runs from an older copy of the storage path. Rows that the other has inserted since are inserted again.',
  ];
}

async function readIfThere(store: ObjectStore, key: string): Promise<Uint8Array | undefined> {
  try {
    return await store.get(key);
  } catch (error) {
    if (error instanceof NotFoundError) return undefined;
    throw error;
  }
}

async function insert(
  options: InserterOptions,
  batch: PendingBatch,
  rows: Uint8Array,
  path: string,
): Promise<void> {
  if (rows.length === 0) {
    return options.warn(
      `clickhouseSink: ${path} was emptied, so its rows are not inserted into ${quotedTable(batch)}.`,
    );
  }
  try {
    await new Inserter(options).insert(batch, rows);
  } catch (error) {
    const problem = `${messageOf(error)}\nThe rows wait in ${path}, as JSON lines in gzip.`;
    const skip = 'To go on without them, move the file elsewhere and put an empty one in its place';
    if (!(error instanceof InputError)) throw new Error(`${problem} ${skip}.`, { cause: error });
    const option = error instanceof RefusedRowsError ? ", or set the sink's deadLetterPath" : '';
    throw new InputError(
      `${problem} Mend the cause in ClickHouse, or the rows in that file. ${skip}${option}.`,
    );
  }
}
