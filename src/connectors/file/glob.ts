import { existsSync } from 'node:fs';
import { remoteRootOf } from '../../storage/stores/open.js';

const WILDCARD = /[*?[{]/;
/**
 * Parentheses and a leading `!` are literal, since many file names have them. The flag lets `**` match a line
 * break.
 */
const SYNTAX = { noextglob: true, nonegate: true, posix: true, dot: true, flags: 's' };

export interface Glob {
  /** `folder` is the folder in which the pattern starts. */
  readonly folder: string;
  /** The keys of all matches in the folder start with `prefix`. */
  readonly prefix: string;
  /** Returns whether there can be matches at or beneath this entry of the folder. */
  mayLeadToMatch(name: string): boolean;
  /** Returns whether a full path matches. Everything in a matching folder matches too. */
  matches(path: string): boolean;
}

/**
 * Returns the pattern in a normalized path, if there is one. On a disk, a folder that exists is never a
 * pattern.
 */
export async function globIn(path: string): Promise<Glob | undefined> {
  const names = path.split('/');
  const isRemote = remoteRootOf(path) !== undefined;
  // The brackets of an IPv6 address are not a pattern.
  const rootNames = isRemote ? 3 : 0;
  const startsPattern = (name: string, index: number): boolean =>
    index >= rootNames &&
    WILDCARD.test(name) &&
    (isRemote || !existsSync(names.slice(0, index + 1).join('/')));
  const first = names.findIndex(startsPattern);
  if (first === -1) return undefined;

  const { default: picomatch } = await import('picomatch');
  const folder = names.slice(0, first).join('/');
  const rest = names.slice(first).join('/');
  const pattern = rest.replace(/[()|"]/g, '\\$&');
  const isMatch = picomatch([pattern, `${pattern}/**`], SYNTAX);
  const [firstName = ''] = pattern.split('/');
  return {
    folder: folder || '/',
    prefix: rest.slice(0, rest.search(/[*?[{\\]/)),
    // Braces may hold slashes.
    mayLeadToMatch: firstName.includes('{') ? () => true : picomatch(firstName, SYNTAX),
    matches: (file) => file.startsWith(`${folder}/`) && isMatch(file.slice(folder.length + 1)),
  };
}
