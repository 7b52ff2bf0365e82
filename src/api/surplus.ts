// These checks warn of arguments and members that nothing would read.
import { closestName } from '../config/suggest.js';
import { describeValue } from './checks.js';
import { addJobWarning } from './warnings.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Warns if a function got more than the `count` arguments that it reads. */
export function warnOfSurplusArguments(what: string, given: ArrayLike<unknown>, count: number): void {
  if (given.length <= count || isFromArrayMethod(given)) return;
  const surplus = Array.from(given).find((argument, index) => index >= count && argument !== undefined);
  if (surplus === undefined) return;
  const takes = ['no arguments', 'one argument'][count] ?? `${count} arguments`;
  addJobWarning(`${what} takes ${takes}, so ${describeArgument(surplus)} is ignored. Remove it.`);
}

/**
 * Wraps each method of a class to warn of surplus arguments. `counts` gives the number of arguments for
 * methods with default or rest parameters.
 */
export function watchArguments(
  { prototype }: { readonly prototype: object },
  counts: Readonly<Record<string, number>> = {},
): void {
  for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
    if (name === 'constructor' || typeof descriptor.value !== 'function') continue;
    const method = descriptor.value as Method;
    const count = Object.hasOwn(counts, name) ? (counts[name] as number) : method.length;
    const watched: Method = function (...args) {
      warnOfSurplusArguments(`${name}()`, args, count);
      return method.apply(this, args);
    };
    Object.defineProperty(prototype, name, { ...descriptor, value: watched });
  }
}

export interface MemberNames {
  readonly known: readonly string[];
  /**
   * Returns whether an unknown name is certainly meant for the runtime. A misspelling of a known name always
   * is.
   */
  readonly isSuspect?: (name: string) => boolean;
}

/**
 * Returns a warning for each ignored member of a user's object, which may also have members of its own.
 * `what` begins each warning.
 */
export function ignoredMembers(owner: object, what: string, { known, isSuspect }: MemberNames): string[] {
  const members = membersOf(owner);
  const missing = known.filter((name) => !(name in owner));
  return [...members.keys()].flatMap((name) => {
    if (known.includes(name)) return [];
    const suggestion = closestName(name, missing);
    if ((suggestion === undefined && !isSuspect?.(name)) || isMentioned(name, members)) return [];
    const advice = suggestion ? `Did you mean "${suggestion}"?` : `It takes ${known.join(', ')}.`;
    return [`${what} has no ${describeValue(name)}, so that is ignored. ${advice}`];
  });
}

export function warnOfIgnoredMembers(owner: object, what: string, names: MemberNames): void {
  for (const message of ignoredMembers(owner, what, names)) addJobWarning(message);
}

/**
 * Returns the known options of an optional last argument. Anything else there is only a warning, so that a
 * released job which passes something else still runs.
 */
export function knownOptionsOf<Options extends object>(
  given: Options | undefined,
  known: readonly (keyof Options & string)[],
  what: string,
): Partial<Options> {
  if (given === undefined) return {};
  if (typeof given !== 'object' || given === null || Array.isArray(given)) {
    addJobWarning(
      `${what} takes { ${known.join(', ')} } last, so ${describeValue(given)} is ignored. Remove it.`,
    );
    return {};
  }
  warnOfIgnoredMembers(given, what, { known, isSuspect: () => true });
  return Object.fromEntries(known.map((name) => [name, given[name]])) as Partial<Options>;
}

export function isNamedLikeHandler(name: string): boolean {
  return /^on[A-Z]/.test(name);
}

/** Returns an object's members, including those of its classes, without calling any getter. */
function membersOf(owner: object): Map<string, unknown> {
  const members = new Map<string, unknown>();
  for (let at: unknown = owner; at !== null && at !== Object.prototype; at = Object.getPrototypeOf(at)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
      if (name !== 'constructor' && !members.has(name)) members.set(name, value);
    }
  }
  return members;
}

/** A member that the object's other functions mention is taken to be the user's own. */
function isMentioned(name: string, members: ReadonlyMap<string, unknown>): boolean {
  return [...members].some(
    ([other, value]) =>
      other !== name &&
      typeof value === 'function' &&
      String(value)
        .split(/[^\w$]+/)
        .includes(name),
  );
}

/** Detects a call such as `sizes.map(countTrigger)`, which also passes the index and the array. */
function isFromArrayMethod(given: ArrayLike<unknown>): boolean {
  const [item, index, items] = Array.from(given);
  return Array.isArray(items) && typeof index === 'number' && items[index] === item;
}

function describeArgument(argument: unknown): string {
  const names = (argument as object | null)?.constructor === Object ? Object.keys(argument as object) : [];
  return names.length > 0 ? `{ ${names.slice(0, 5).join(', ')} }` : describeValue(argument);
}
