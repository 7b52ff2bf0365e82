// The committer inserts a checkpoint's batches one by one, and records its progress in storage after each. A
// crash therefore leaves at most one batch in doubt, and the table's deduplication window need not hold a
// whole checkpoint.
import { NotFoundError, type ObjectStore } from '../../storage/stores/object-store.js';
import { InputError, messageOf, StateError } from '../../support/errors.js';
import { Inserter, type InserterOptions } from './inserter.js';
import { progressKey, readProgress, writeProgress, type CommitIdentity, type Progress } from './progress.js';
import { RejectedRowsError, type Server } from './server.js';
import { quotedTable } from './sql.js';
import type { PendingBatch } from './staging-writer.js';
import { MissingTableError, readTable } from './table.js';

export interface Commit {
  readonly store: ObjectStore;
  readonly batches: readonly PendingBatch[];
  readonly checkpointId: number;
}

type ProgressFile = Progress & CommitIdentity;

export async function insertStaged(commit: Commit, options: InserterOptions): Promise<void> {
  const { store, batches, checkpointId } = commit;
  const found = await readProgress(store);
  const alreadyInserted = insertedOf(commit, found);
  // A crash may have come between recording a batch as inserted and deleting it.
  if (alreadyInserted > 0) await store.delete(batches.slice(0, alreadyInserted).map(({ key }) => key));
  if (alreadyInserted >= batches.length) return;
  if (hasLaterCommit(commit, found) && !(await isAnyStaged(commit))) return;

  const identity = { token: batches[0]?.token, tables: await uuidsOf(options.server, batches) };
  for (const warning of warningsAbout(commit, identity, found)) options.warn(warning);
  let progressKeys = found.map(progressKey);
  const saveProgress = async (inserted: number, doneWith: readonly string[]): Promise<void> => {
    const progress = { checkpointId, inserted, total: batches.length };
    await writeProgress(store, progress, identity);
    const key = progressKey(progress);
    const obsolete = [...doneWith, ...progressKeys.filter((other) => other !== key)];
    if (obsolete.length > 0) await store.delete(obsolete);
    progressKeys = [key];
  };

  // This first progress file shows the subtasks that a commit is in progress.
  await saveProgress(alreadyInserted, []);
  for (const [index, batch] of batches.entries()) {
    if (index < alreadyInserted) continue;
    const rows = await readIfExists(store, batch.key);
    if (rows) await insert(options, batch, rows, store.pathOf(batch.key));
    else await checkInsertedElsewhere(commit, index, batch);
    await saveProgress(index + 1, [batch.key]);
  }
}

function isOwn({ checkpointId, batches }: Commit, file: ProgressFile): boolean {
  const [first] = batches;
  const hasSameBatches = file.token === undefined ? first?.types === undefined : file.token === first?.token;
  return file.checkpointId === checkpointId && hasSameBatches;
}

function insertedOf(commit: Commit, found: readonly ProgressFile[]): number {
  return found.findLast((file) => isOwn(commit, file))?.inserted ?? 0;
}

/**
 * A later commit proves only that the deleted batches were inserted, since it may come from another copy of
 * the storage path.
 */
function hasLaterCommit({ checkpointId }: Commit, found: readonly ProgressFile[]): boolean {
  return found.some((file) => file.checkpointId > checkpointId);
}

async function isAnyStaged({ store, batches }: Commit): Promise<boolean> {
  const keys = new Set(batches.map(({ key }) => key));
  for await (const { key } of store.list('')) if (keys.has(key)) return true;
  return false;
}

/** A missing batch is an error, unless a previous leader that is still running has inserted it. */
async function checkInsertedElsewhere(commit: Commit, index: number, { key }: PendingBatch): Promise<void> {
  const found = await readProgress(commit.store);
  if (insertedOf(commit, found) > index || hasLaterCommit(commit, found)) return;
  throw new StateError(
    `${commit.store.pathOf(key)} belongs to a completed checkpoint, but is neither staged nor inserted into ClickHouse. ` +
      'If it was moved, put it back. To continue without its rows, put an empty file in its place.',
  );
}

async function uuidsOf(server: Server, batches: readonly PendingBatch[]): Promise<Record<string, string>> {
  const uuids: Record<string, string> = {};
  for (const [name, batch] of new Map(batches.map((batch) => [quotedTable(batch), batch]))) {
    try {
      const { engine, uuid } = await readTable(server, batch);
      // A replicated table is not tracked, since the replicas behind one address may each have their own
      // UUID.
      if (!engine.startsWith('Replicated')) uuids[name] = uuid;
    } catch (error) {
      // The insert reports a missing table, with the file that waits for it.
      if (!(error instanceof MissingTableError)) throw error;
    }
  }
  return uuids;
}

function warningsAbout(
  commit: Commit,
  { tables = {} }: CommitIdentity,
  found: readonly ProgressFile[],
): string[] {
  const before = found.at(-1)?.tables ?? {};
  const warnings = Object.entries(tables)
    .filter(([name, uuid]) => (before[name] ?? uuid) !== uuid)
    .map(
      ([name]) =>
        `clickhouseSink: ${name} is not the table of the last commit. It was recreated or exchanged, or the url ` +
        'leads to another server. The rows of earlier commits are not inserted again, unless an older snapshot is restored.',
    );
  const other = found.findLast((file) => file.checkpointId >= commit.checkpointId && !isOwn(commit, file));
  if (!other) return warnings;
  return [
    ...warnings,
    `clickhouseSink: another run has come as far as checkpoint ${other.checkpointId} in ${commit.store.pathOf('')}, ` +
      'so this one runs from an older copy of the storage path. Rows that the other has inserted since are inserted again.',
  ];
}

async function readIfExists(store: ObjectStore, key: string): Promise<Uint8Array | undefined> {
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
    const skip = 'To continue without them, move the file elsewhere and put an empty one in its place';
    if (!(error instanceof InputError)) throw new Error(`${problem} ${skip}.`, { cause: error });
    const option = error instanceof RejectedRowsError ? ", or set the sink's deadLetterPath" : '';
    throw new InputError(
      `${problem} Fix the cause in ClickHouse, or the rows in that file. ${skip}${option}.`,
    );
  }
}
