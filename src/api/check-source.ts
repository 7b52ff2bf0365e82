import { InputError } from '../support/errors.js';
import { RECORD_CHECK_RULES } from './bad-records.js';
import { describeValue } from './checks.js';
import type { Source } from './source.js';
import { ignoredMembers, warnOfIgnoredMembers } from './surplus.js';

const SOURCE_MEMBERS = [
  'name',
  'splitsAtOnce',
  'splits',
  'openEnumerator',
  'discovery',
  'open',
  'schema',
  'onBadRecord',
];
/** These members belong on the step, or on the reader that `open` returns. */
const MISPLACED = ['uid', 'parallelism', 'watermarks', 'committed', 'backlog', 'close'];

/** Checks the shape of a user's source. Built-in sources check their own options when they are created. */
export function checkSource(source: Source<unknown>): void {
  if (typeof source?.splits !== 'function' || typeof source.name !== 'string') {
    throw new InputError(`from() takes a source, such as elements([…]), not ${describeValue(source)}.`);
  }
  for (const name of ['schema', 'onBadRecord'] as const) {
    const { expected, accepts } = RECORD_CHECK_RULES[name];
    if (accepts(source[name])) continue;
    throw new InputError(
      `${source.name}: "${name}" must be ${expected}, but is ${describeValue(source[name])}.`,
    );
  }

  const { splitsAtOnce = 1 } = source;
  if (Number.isNaN(Number(splitsAtOnce))) {
    throw new InputError(
      `${source.name}: "splitsAtOnce" must be a number, but is ${describeValue(splitsAtOnce)}.`,
    );
  }
  warnOfIgnoredSourceMembers(source);

  const { discovery } = source;
  if (discovery === undefined) return;
  if (
    typeof discovery?.list !== 'function' ||
    !Number.isFinite(discovery.intervalMs) ||
    discovery.intervalMs <= 0
  ) {
    throw new InputError(
      `${source.name}: "discovery" must be { intervalMs, list }, with an interval above 0.`,
    );
  }
  if (discovery.keyOf !== undefined && typeof discovery.keyOf !== 'function') {
    throw new InputError(`${source.name}: "discovery.keyOf" must be a function from a split to a string.`);
  }
}

function warnOfIgnoredSourceMembers(source: Source<unknown>): void {
  const isOwnReader = 'read' in source;
  warnOfIgnoredMembers(source, `The source "${source.name}"`, {
    known: SOURCE_MEMBERS,
    isSuspect: (name) => !isOwnReader && MISPLACED.includes(name),
  });
}

/** Returns a warning for each member of a reader that looks meant for the runtime but is never called. */
export function ignoredReaderMembers(reader: object, source: Source<unknown>): string[] {
  if (reader === source) return [];
  return ignoredMembers(reader, "A source's reader", {
    known: ['read', 'committed', 'backlog', 'close'],
    isSuspect: (name) => name === 'commit',
  });
}
