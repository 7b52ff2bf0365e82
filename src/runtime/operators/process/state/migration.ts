// A migration converts saved values to the version that the job declares, for keyed state, operator state and
// windows.
import { describeValue } from '../../../../api/checks.js';
import type { Key } from '../../../../api/process/state.js';
import type { StateDescriptor } from '../../../../storage/snapshot/model.js';
import { messageOf, StateError } from '../../../../support/errors.js';
import type { KeyedBackend } from '../../../state/backend.js';
import { StateCopier } from './state-copier.js';
import type { StateSpec } from './options.js';

const VALUES_PER_TURN = 1_024;

/** A result of undefined drops the value. */
export type Migration = (saved: unknown, key?: Key, entryKey?: Key) => unknown;

/** Returns the state's migration, or undefined if the saved values are up to date. */
export function migrationOf(
  { name, version, migrate }: Pick<StateSpec, 'name' | 'version' | 'migrate'>,
  { version: savedVersion = 1 }: StateDescriptor,
): Migration | undefined {
  if (!migrate || savedVersion === version) return undefined;
  const copier = new StateCopier(name);
  return (saved, key, entryKey) => {
    try {
      return copier.copy(migrate(saved, savedVersion, key, entryKey));
    } catch (cause) {
      const where = key === undefined ? '' : ` (at the key ${describeKey(key)})`;
      const message = `The state "${name}" cannot be migrated from version ${savedVersion}: ${messageOf(cause)}${where}`;
      throw new StateError(message, { cause });
    }
  };
}

/**
 * Runs a scan of keyed state, and yields to other tasks at intervals. The scan yields the number of values
 * visited whenever it holds none.
 */
export async function runInTurns(
  scan: Iterable<number>,
  backend: KeyedBackend,
  letOthersRun: () => Promise<void>,
): Promise<void> {
  let valuesThisTurn = 0;
  for (const values of scan) {
    backend.trim();
    valuesThisTurn += values;
    if (valuesThisTurn < VALUES_PER_TURN) continue;
    valuesThisTurn = 0;
    await letOthersRun();
  }
}

function describeKey(key: Key): string {
  return typeof key === 'object' ? `[${key.map(describeValue).join(', ')}]` : describeValue(key);
}
