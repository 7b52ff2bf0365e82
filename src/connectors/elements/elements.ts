// The `elements` source emits an array as one split. A checksum in the position detects that records which
// were already read have changed.

import { crc32 } from 'node:zlib';
import { RECORD_CHECK_RULES, type RecordChecks } from '../../api/bad-records.js';
import type { Schema } from '../../api/schema.js';
import type { Source } from '../../api/source.js';
import { warnOfSurplusArguments } from '../../api/surplus.js';
import { InputError } from '../../support/errors.js';
import { show } from '../../support/record-text.js';
import { BATCH_RECORDS_MAX } from '../batch.js';
import { isRecord } from '../is-record.js';
import { checkOptions } from '../options.js';

const CHECKED_LENGTH_MAX = 1_000;

/** Release 0.1.0 stored `next` alone, as a number. */
interface Position {
  readonly next: number;
  /** `checksum` covers the records before `next`. */
  readonly checksum: number;
}

/**
 * Emits the given records in order, from one subtask, and then ends. `checks` takes a `schema` and
 * `onBadRecord`.
 *
 * @example
 * env.from(elements(['to', 'be', 'or', 'not']));
 */
export function elements<T>(
  records: readonly T[],
  checks?: RecordChecks<T> & { readonly schema?: undefined },
): Source<T>;
export function elements<T>(
  records: readonly unknown[],
  checks: RecordChecks<T> & { readonly schema: Schema<T> },
): Source<T>;
export function elements<T>(records: readonly T[], checks: RecordChecks<T> = {}): Source<T> {
  warnOfSurplusArguments('elements()', arguments, 2);
  if (!Array.isArray(records)) {
    throw new InputError(`elements takes an array, as in elements([1, 2, 3]), but got ${show(records)}.`);
  }
  checkOptions('elements', checks, RECORD_CHECK_RULES);
  const all: readonly T[] = [...records];
  const source: Source<T, Position | number> = {
    ...checks,
    name: 'elements',
    splits({ restored, warn }) {
      const saved = restored?.[0]?.position ?? 0;
      const next = typeof saved === 'number' ? saved : saved.next;
      const checksum = checksumOf(all.slice(0, next), 0);
      if (next > all.length || (typeof saved !== 'number' && saved.checksum !== checksum)) {
        warn?.(
          `The first ${next} elements have been read, and have changed since. Reading continues after them. ` +
            'To read them all again, give the source another uid and set restore.dropState.',
        );
      }
      // The split is never `done`, so that records appended by an upgrade are read.
      return [{ id: 'all', position: { next, checksum } }];
    },
    open: () => ({
      *read({ position }) {
        let { next, checksum } = position as Position;
        while (next < all.length) {
          const start = next;
          const batch = all.slice(start, start + BATCH_RECORDS_MAX);
          next += batch.length;
          checksum = checksumOf(batch, checksum);
          yield {
            records: batch,
            position: { next, checksum },
            placeOf: (index) => `elements[${start + index}]`,
          };
        }
      },
    }),
  };
  return source;
}

/** The checksum covers plain values and a record's top-level fields, which is enough to notice an edit. */
function checksumOf(records: readonly unknown[], before: number): number {
  const textOf = (value: unknown): string =>
    typeof value === 'object' || typeof value === 'function'
      ? ''
      : String(value as string).slice(0, CHECKED_LENGTH_MAX);
  return records.reduce<number>((checksum, record) => {
    const text =
      isRecord(record) || Array.isArray(record) ? Object.values(record).map(textOf).join() : textOf(record);
    return crc32(`${text}\n`, checksum);
  }, before);
}
