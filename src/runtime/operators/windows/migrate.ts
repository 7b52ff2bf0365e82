// These functions migrate the contents of windows to the version that the job declares. Each scan yields the
// number of values visited.
import type { WindowOperation } from '../../../api/windows/operations.js';
import type { StoredKey } from '../../../graph/keys.js';
import type { EntryTable, Table, TimeTable } from '../../state/backend.js';
import { ALL_ENTRIES, pagesOf } from '../../state/entry-range.js';
import type { OperatorSetup, RestoredStep } from '../operator.js';
import { migrationOf, runInTurns } from '../process/state/migration.js';
import { STATE } from './states.js';
import type { StoredWindow, WindowFunction } from './window-function.js';

/** A migration returns what to store instead of a key's contents, or undefined to drop them. */
export type ContentsMigration = (key: StoredKey, contents: unknown) => unknown;

export interface MigratingWindows {
  readonly operation: WindowOperation;
  readonly function: WindowFunction;
  scan(migration: ContentsMigration): Iterable<number>;
}

export async function migrateWindows(
  windows: MigratingWindows,
  restored: RestoredStep | undefined,
  { step, task, keyedStates }: OperatorSetup,
): Promise<void> {
  const { versioning } = windows.operation.fold;
  const saved = restored?.states.find(({ name }) => name === STATE.windows);
  const migration = versioning && saved && migrationOf({ name: STATE.windows, ...versioning }, saved);
  if (!migration) return;
  const scan = windows.scan((key, contents) => windows.function.migrate(key, contents, migration));
  const { signal } = task.connectorContext(step);
  await runInTurns(scan, keyedStates(), () => task.clock.letOthersRun(signal));
}

/** A window whose contents are dropped keeps its timers and its other state, as after a purge. */
export function forStoredWindow(migration: ContentsMigration): ContentsMigration {
  return (key, stored) => ({
    ...(stored as StoredWindow),
    contents: migration(key, (stored as StoredWindow).contents),
  });
}

export function* migrateTable(table: Table, migration: ContentsMigration): Generator<number> {
  for (const key of table.keys()) {
    const value = migration(key, table.get(key));
    if (value === undefined) table.delete(key);
    else table.set(key, value);
    yield 1;
  }
}

export function* migrateTimes(tables: TimeTable, migration: ContentsMigration): Generator<number> {
  for (const time of tables.times()) yield* migrateTable(tables.at(time), migration);
}

export function* migrateEntries(table: EntryTable, migration: ContentsMigration): Generator<number> {
  for (const key of table.keys()) {
    for (const page of pagesOf(table, key, ALL_ENTRIES)) {
      for (const [entry, saved] of page) {
        const value = migration(key, saved);
        if (value === undefined) table.delete(key, entry);
        else table.set(key, entry, value);
      }
      yield page.length;
    }
  }
}
