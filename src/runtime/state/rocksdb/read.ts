import { join } from 'node:path';
import { setImmediate as letOthersRun } from 'node:timers/promises';
import { keyGroupOf } from '../../../graph/key-groups.js';
import type { KeyedRocksDb } from '../../../storage/snapshot/model.js';
import type { KeyedOrigin } from '../backend.js';
import type { RestorableState } from '../table-snapshot.js';
import { Database, type Row } from './database.js';
import type { RocksDbOptions } from './options.js';
import { fromRowValue, toPart } from './row-format.js';
import { addressOf } from './row-layout.js';
import { RowRange } from './row-range.js';
import { downloadFiles } from './transfer.js';
import { createWorkingFolder } from './working-folder.js';

const ROWS_PER_TURN = 1_024;

/** Downloads a database, and restores its rows of these key groups into the states one by one. */
export async function readRocksDb(
  states: ReadonlyMap<string, RestorableState>,
  part: KeyedRocksDb,
  origin: KeyedOrigin,
  options: RocksDbOptions,
): Promise<void> {
  if (states.size === 0) return;
  const copy = await openCopy(part, origin, options);
  try {
    await restoreRows(copy.database, states, part, origin);
  } finally {
    await copy.close();
  }
}

/** Downloads a database into a folder that is deleted when the copy is closed. */
export async function openCopy(
  { files }: KeyedRocksDb,
  origin: Pick<KeyedOrigin, 'locate' | 'signal'>,
  options: RocksDbOptions,
): Promise<{ readonly database: Database; close(): Promise<void> }> {
  const folder = await createWorkingFolder(options.folderPrefix);
  try {
    const path = join(folder.path, 'db');
    await downloadFiles(path, files, origin);
    const database = await Database.open(path, options, 'read');
    const close = (): Promise<void> => {
      database.close();
      return folder.remove();
    };
    return { database, close };
  } catch (error) {
    await folder.remove();
    throw error;
  }
}

/** Visits all rows of a state, and yields to the slot's other tasks at intervals. */
export async function visitRows(
  database: Database,
  stateName: string,
  signal: AbortSignal,
  visit: (row: Row) => void,
): Promise<void> {
  let rowsSeen = 0;
  for (const row of new RowRange(() => database, toPart(stateName)).rows()) {
    visit(row);
    if (++rowsSeen % ROWS_PER_TURN === 0) await letOthersRun(undefined, { signal });
  }
}

async function restoreRows(
  database: Database,
  states: ReadonlyMap<string, RestorableState>,
  { contents, maxParallelism }: KeyedRocksDb,
  { keyGroups, signal }: KeyedOrigin,
): Promise<void> {
  for (const { name, layout } of contents) {
    const state = states.get(name);
    if (!state) continue;
    const partsStart = toPart(name).length;
    await visitRows(database, name, signal, (row) => {
      const [key, namespace] = addressOf(row, partsStart, layout);
      const keyGroup = keyGroupOf(key, maxParallelism);
      if (keyGroup < keyGroups.first || keyGroup > keyGroups.last) return;
      state.restore(key, namespace, fromRowValue(row.value));
    });
  }
}
