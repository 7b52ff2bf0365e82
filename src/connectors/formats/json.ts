import { messageOf } from '../../support/errors.js';
import { show } from '../options.js';
import { badLine, type Row } from './rows.js';

/** A string as it is, anything else as JSON. */
export function toText(record: unknown): string {
  return typeof record === 'string' ? record : toJson(record);
}

/** Unlike plain JSON.stringify, it keeps what is in a Map or Set, and writes a bigint as a string. */
export function toJson(record: unknown): string {
  // A replacer halves the speed, so it is used only where the plain call may have lost something.
  const plain = tryPlainJson(record);
  if (plain !== undefined && !plain.includes('{}')) return plain;

  const json: string | undefined = JSON.stringify(record, replaceNonJson);
  if (json !== undefined) return json;
  throw new TypeError(`Cannot write ${show(record)} as JSON. Check what the step before the sink returns.`);
}

function tryPlainJson(record: unknown): string | undefined {
  try {
    return JSON.stringify(record);
  } catch {
    return undefined;
  }
}

function replaceNonJson(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Set) return [...value];
  if (!(value instanceof Map)) return value;
  const hasPlainKeys = [...value.keys()].every((key) => typeof key !== 'object');
  return hasPlainKeys ? Object.fromEntries(value) : [...value];
}

/** Blank lines are skipped. */
export function parseJsonLines(rows: readonly Row[], origin: string): unknown[] {
  const records: unknown[] = [];
  for (const { text, line } of rows) {
    // Trimming also drops the byte-order marks that joining files leaves behind.
    const json = text.trim();
    if (json === '') continue;
    try {
      records.push(JSON.parse(json));
    } catch (error) {
      throw badLine(
        origin,
        line,
        `this is not JSON (${messageOf(error)}). Put one whole value on each line.`,
      );
    }
  }
  return records;
}
