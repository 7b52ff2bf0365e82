// These functions validate a state's options, and convert them to the form that the runtime uses.
import { checkName, checkOptionNames, describeValue } from '../../../../api/checks.js';
import type { StateOptions, Ttl, Versioning } from '../../../../api/process/state.js';
import { checkedVersioning, type Versioned } from '../../../../api/process/versioning.js';
import { parseDuration, type Duration } from '../../../../config/duration.js';
import type { StateDescriptor } from '../../../../storage/snapshot/model.js';
import { InputError } from '../../../../support/errors.js';

export interface Expiry {
  readonly durationMs: number;
  readonly refreshesOnRead: boolean;
  readonly returnsExpired: boolean;
}

export interface StateSpec extends Versioned {
  readonly name: string;
  readonly kind: string;
  readonly expiry: Expiry | undefined;
}

export function keyedSpec(name: string, kind: string, options: StateOptions<unknown> = {}): StateSpec {
  return specOf(name, kind, options, ['ttl', 'version', 'migrate']);
}

export function operatorSpec(name: string, kind: string, options: Versioning<unknown> = {}): StateSpec {
  return specOf(name, kind, options, ['version', 'migrate']);
}

export function descriptorOf({ name, kind, version, expiry }: StateSpec): StateDescriptor {
  return { name, kind, ...(version > 1 && { version }), ...(expiry && { ttl: true }) };
}

function specOf(name: string, kind: string, options: StateOptions<unknown>, known: string[]): StateSpec {
  checkName(name, "A state's name");
  if (name.startsWith('$')) throw new InputError(`A state's name cannot start with $, as "${name}" does.`);
  const what = `The state "${name}"`;
  checkOptionNames(options, known, what);

  const { ttl } = options;
  return {
    name,
    kind,
    ...checkedVersioning(options, what),
    expiry: ttl === undefined ? undefined : expiryOf(ttl, `${what}: ttl`),
  };
}

function expiryOf(given: Duration | Ttl, what: string): Expiry {
  const ttl: Ttl = typeof given === 'object' ? given : { duration: given };
  checkOptionNames(ttl, ['duration', 'refresh', 'visibility'], what);
  const durationMs = parseDuration(ttl.duration, ttl === given ? `${what}.duration` : what);
  if (durationMs === 0) throw new InputError(`${what} must be at least 1ms.`);
  return {
    durationMs,
    refreshesOnRead: isSecondChoice(ttl.refresh, ['on-write', 'on-read-and-write'], `${what}.refresh`),
    returnsExpired: isSecondChoice(
      ttl.visibility,
      ['never-expired', 'until-cleaned-up'],
      `${what}.visibility`,
    ),
  };
}

/** Validates a choice of two, and returns whether it is the second. The first is the default. */
function isSecondChoice(value: unknown, [first, second]: [string, string], what: string): boolean {
  if (value === undefined || value === first || value === second) return value === second;
  throw new InputError(`${what} must be '${first}' or '${second}', but is ${describeValue(value)}.`);
}
