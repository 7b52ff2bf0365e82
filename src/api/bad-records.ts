import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { SideOutput } from './side-output.js';

/**
 * Input that cannot be parsed, is too large, or does not fit the source's schema.
 *
 * @example
 * const rejected = sideOutput<BadRecord>('rejected');
 */
export interface BadRecord {
  /** Such as `orders.csv, line 7`, or `orders, partition 2, offset 815`. */
  readonly place: string;
  /** What is wrong, and what to do about it. */
  readonly problem: string;
  /** The text or the bytes as they were read, or the record that did not fit the schema. */
  readonly content: unknown;
}

/**
 * What every source of StreamJob takes beside its own options.
 *
 * @example
 * fileSource({ path: 'orders', format: 'jsonl', schema: z.object({ id: z.string() }), onBadRecord: 'skip' });
 */
export interface RecordChecks<T> {
  /** From zod, or any other Standard Schema. It checks each record, and what it gives goes on. */
  readonly schema?: StandardSchemaV1<unknown, T> | undefined;
  /** By default, a bad record fails the job. It can be skipped and counted, or sent to a side output. */
  readonly onBadRecord?: 'fail' | 'skip' | SideOutput<BadRecord> | undefined;
}
