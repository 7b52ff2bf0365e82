// An error's class says whether a retry can help: it cannot after an InputError or a StateError, and an
// OutageError is waited out. The functions here describe any thrown value, and never throw themselves.

import { findExcess } from './shared-references.js';

const CHAIN_LENGTH_MAX = 8;
/** These constants limit how many members of an AggregateError are shown, and how deeply such errors may be nested. */
const MEMBERS_MAX = 5;
const NESTING_MAX = 2;
const DESCRIPTIVE_FIELDS = ['code', 'status', 'statusText', 'reason'];

/**
 * The user's input is invalid, so a retry cannot help. The message is shown as it is, without a stack: it
 * names the field, file or line, and says what to do.
 */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** Stored state is damaged or is incompatible with the job. A restart would only fail again. */
export class StateError extends Error {
  override readonly name = 'StateError';
}

/**
 * Signals that a service outside the job is down, or is throttling it. When a source, a sink or a step throws
 * this, no restart is counted: the job shows the message in its status, waits, and retries for as long as it
 * takes.
 *
 * @example
 * if (response.status === 503) throw new OutageError('The billing service is unavailable.');
 */
export class OutageError extends Error {
  override readonly name = 'OutageError';
  /**
   * The minimum delay before the next retry, in milliseconds, such as a service's `Retry-After`. By default
   * only the job's own backoff applies. A delay of over five minutes counts as five minutes.
   */
  readonly retryAfterMs: number | undefined;

  constructor(
    message: string,
    options: { readonly cause?: unknown; readonly retryAfterMs?: number | undefined } = {},
  ) {
    super(message, options);
    this.retryAfterMs = options.retryAfterMs;
  }
}

/**
 * Output has waited too long for its checkpoint. That counts as the job's failure only if no outage delayed
 * it.
 */
export class ExpiredError extends Error {
  override readonly name = 'ExpiredError';
}

/**
 * Classifies an error by the outermost of our error classes among its causes. Classes are matched by name,
 * since a connector from npm may bring its own copy of them.
 */
export function isOutage(error: unknown): boolean {
  const names = causeChainOf(error).map((link) => textFieldOf(link, 'name') ?? '');
  return names.find((name) => ['OutageError', 'InputError', 'StateError'].includes(name)) === 'OutageError';
}

/** Returns the delay that a server has requested, from the error or one of its causes. */
export function retryAfterOf(error: unknown): number | undefined {
  return causeChainOf(error)
    .map((link) => fieldOf(link, 'retryAfterMs'))
    .find((ms): ms is number => Number.isFinite(ms));
}

export function invariant(condition: unknown, broken: string): asserts condition {
  if (!condition) throw new Error(`Internal error: ${broken}`);
}

/**
 * Describes whatever was thrown, followed by each cause that adds something. It never throws, and its
 * text may hold secrets until `toFailure` or a logger has redacted it.
 */
export function messageOf(error: unknown): string {
  return describeChain(error, NESTING_MAX);
}

/** Returns the error and its causes, outermost first. */
export function causeChainOf(error: unknown): unknown[] {
  const chain = [error];
  for (let cause = fieldOf(error, 'cause'); cause !== undefined; cause = fieldOf(cause, 'cause')) {
    if (cause === null || chain.includes(cause) || chain.length === CHAIN_LENGTH_MAX) break;
    chain.push(cause);
  }
  return chain;
}

/** Reads a text field of whatever was thrown, which may come from another realm or have a getter that throws. */
export function textFieldOf(error: unknown, name: string): string | undefined {
  const value = fieldOf(error, name);
  return typeof value === 'string' ? value : undefined;
}

/** Returns the `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return textFieldOf(error, 'code');
}

function describeChain(error: unknown, nesting: number): string {
  let text = '';
  for (const link of causeChainOf(error)) {
    const own = describeOne(link, nesting);
    if (text === '') text = own;
    else if (!text.includes(own.split('\n', 1)[0] ?? ''))
      text += `${/[.!?]$/.test(text) ? '' : '.'} Caused by: ${own}`;
    // These two classes explain their cause in their own message.
    if (['InputError', 'StateError'].includes(textFieldOf(link, 'name') ?? '')) break;
  }
  return text;
}

function describeOne(error: unknown, nesting: number): string {
  if (typeof error === 'string' && error !== '') return error;
  if (typeof error !== 'object' || error === null) return `${asText(error)} was thrown instead of an Error`;

  const message = textFieldOf(error, 'message') ?? '';
  // Node reports a connection that failed on every address with an empty message and these members.
  const members = nesting > 0 ? describeMembers(fieldOf(error, 'errors'), message, nesting - 1) : '';
  if (members !== '') return message === '' ? members : `${message}: ${members}`;

  const code = fieldOf(error, 'code');
  const detail = typeof code === 'string' || typeof code === 'number' ? ` (code ${code})` : '';
  const isError = textFieldOf(error, 'stack') !== undefined;
  if (message !== '') return isError ? message : message + detail;
  return isError ? `${textFieldOf(error, 'name') ?? 'Error'}${detail} with no message` : asText(error);
}

function describeMembers(members: unknown, message: string, nesting: number): string {
  if (!Array.isArray(members)) return '';
  const texts = members.slice(0, MEMBERS_MAX).map((member) => describeChain(member, nesting));
  const shown = texts.every((text) => message.includes(text)) ? [] : [...new Set(texts)];
  if (shown.length > 0 && members.length > MEMBERS_MAX)
    shown.push(`and ${members.length - MEMBERS_MAX} more`);
  return shown.join('; ');
}

function asText(value: unknown): string {
  if (value === '') return 'An empty string';
  try {
    if (typeof value === 'function') return 'A function';
    if (Array.isArray(value) && isTooLargeToShow(value)) return 'An array was thrown instead of an Error';
    const own = value === null || value === undefined || 'toString' in Object(value) ? String(value) : '';
    if (own !== '' && !own.includes('[object ')) return own;
    // A class such as Response keeps what matters in getters.
    const inherited = DESCRIPTIVE_FIELDS.filter((name) => fieldOf(value, name));
    const names = [...new Set([...Object.keys(value as object), ...inherited])];
    const fields = names.map((name) => `${name}: ${asJson(fieldOf(value, name))}`);
    const kind = /^\[object (?!Object)(\w+)]$/.exec(own)?.[1];
    if (fields.length === 0) return `${kind ?? 'An object with no fields'} was thrown instead of an Error`;
    return `${kind === undefined ? '' : `${kind} `}{ ${fields.join(', ')} }`;
  } catch {
    return 'An object that cannot be read was thrown';
  }
}

function asJson(value: unknown): string {
  try {
    if (isTooLargeToShow(value)) return '…';
    return typeof value === 'bigint' ? String(value) : (JSON.stringify(value) ?? 'undefined');
  } catch {
    return '…';
  }
}

/** Text repeats a shared object for each reference to it, so it can grow exponentially. */
function isTooLargeToShow(value: unknown): boolean {
  return findExcess(value, (object) => object)?.kind === 'repeats';
}

function fieldOf(value: unknown, name: string): unknown {
  try {
    return (value as Record<string, unknown> | null | undefined)?.[name];
  } catch {
    return undefined;
  }
}
