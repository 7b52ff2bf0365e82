// Only the compiler checks this file: a schema types the records of any source.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import {
  elements,
  fileSource,
  sequence,
  sideOutput,
  socketSource,
  withChecks,
  type BadRecord,
  type Environment,
  type Source,
  type Stream,
} from 'streamjob';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

declare const env: Environment;
declare const custom: Source<string, number>;
declare const standard: StandardSchemaV1<string, Date>;

const schema = z.object({ id: z.coerce.number() });
type Orders = Stream<{ id: number }>;
const rejected = sideOutput<BadRecord>('rejected');

expectTypeOf(env.from(fileSource({ path: 'in', format: 'csv', schema }))).toEqualTypeOf<Orders>();
expectTypeOf(
  env.from(fileSource({ path: 'in', format: 'jsonl', schema, onBadRecord: rejected })),
).toEqualTypeOf<Orders>();
expectTypeOf(env.from(elements(['text'], { schema }))).toEqualTypeOf<Orders>();
expectTypeOf(env.from(withChecks(custom, { schema }))).toEqualTypeOf<Orders>();
expectTypeOf(env.from(socketSource({ host: 'h', port: 1, schema: standard }))).toEqualTypeOf<Stream<Date>>();
expectTypeOf(env.from(sequence({ from: 1, schema: z.coerce.string() }))).toEqualTypeOf<Stream<string>>();

expectTypeOf(env.from(fileSource({ path: 'in', format: 'text', onBadRecord: 'skip' }))).toEqualTypeOf<
  Stream<string>
>();
expectTypeOf(env.from(withChecks(custom, { onBadRecord: 'skip' }))).toEqualTypeOf<Stream<string>>();
expectTypeOf(env.from(sequence({ from: 1 }))).toEqualTypeOf<Stream<number>>();

// @ts-expect-error the side output is for other records
fileSource({ path: 'in', format: 'text', onBadRecord: sideOutput<string>('lines') });
