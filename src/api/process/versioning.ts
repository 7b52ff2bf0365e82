import { InputError } from '../../support/errors.js';
import { checkFunction, describeValue } from '../checks.js';
import type { Versioning } from './state.js';
import { knownOptionsOf } from '../surplus.js';
import { synchronous } from '../synchronous.js';
import { addJobWarning } from '../warnings.js';

const ADVICE = 'Compute the new value from the saved one alone, and make asynchronous calls in mapAsync().';

/** A `Versioned` is a validated `Versioning`. Every version above 1 has a `migrate`. */
export interface Versioned {
  readonly version: number;
  readonly migrate: Versioning<unknown>['migrate'];
}

export function checkedVersioning({ version = 1, migrate }: Versioning<unknown>, what: string): Versioned {
  if (!Number.isSafeInteger(version) || version < 1) {
    throw new InputError(
      `${what}: version must be a whole number from 1 up, but is ${describeValue(version)}.`,
    );
  }
  if (version > 1) checkFunction(migrate, `${what} has version ${version}, so its migrate`);
  else if (migrate !== undefined)
    throw new InputError(`${what} has a migrate, so give it a version above 1.`);
  return { version, migrate: migrate && synchronous(migrate, 'migrate()', { advice: ADVICE }) };
}

/**
 * Validates an aggregate's versioning. Released jobs may have only one of `version` and `migrate`, so that is
 * only a warning, and both are ignored.
 */
export function aggregateVersioning({ version = 1, migrate }: Versioning<unknown>, what: string): Versioned {
  if (version > 1 === (migrate !== undefined)) return checkedVersioning({ version, migrate }, what);
  addJobWarning(
    migrate === undefined
      ? `${what}: version ${version} is ignored, since there is no migrate. Add one, or saved accumulators stay as they are.`
      : `${what}: migrate is never called, since there is no version above 1. Add one, or remove migrate.`,
  );
  return checkedVersioning({}, what);
}

/** Validates an argument that holds only `version` and `migrate`. */
export function checkedVersioningOptions(options: Versioning<unknown> | undefined, what: string): Versioned {
  return checkedVersioning(knownOptionsOf(options, ['version', 'migrate'], what), what);
}
