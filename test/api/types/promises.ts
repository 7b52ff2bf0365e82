// oxlint-disable typescript/no-misused-promises -- the misuse is what is under test
import {
  defineJob,
  elements,
  registerCodec,
  tumbling,
  type Collector,
  type Environment,
  type KeyedProcess,
  type Stream,
} from 'streamjob';
import { expectTypeOf } from 'vitest';

declare const env: Environment;
declare function later<T>(value: T): Promise<T>;
declare const thenable: PromiseLike<boolean>;
declare const anything: any;
declare const something: unknown;
const numbers = env.from(elements([1, 2, 3]));
const keyed = numbers.keyBy((n) => n % 2);
const windows = keyed.window(tumbling('1s'));
const near = keyed.intervalJoin(keyed).between(0, 1);
const joined = keyed.join(keyed).window(tumbling('1s'));

// @ts-expect-error A promise is no verdict.
numbers.filter((n) => later(n > 1));
// @ts-expect-error Neither is another thenable.
numbers.filter(() => thenable);
// @ts-expect-error A promise on one path is enough.
numbers.filter((n) => n > 1 && later(true));
// @ts-expect-error A promise is no record.
numbers.map((n) => later(n));
// @ts-expect-error The function may be given by name.
numbers.map(later);
// @ts-expect-error The function may have the keyword.
numbers.map(async (n) => n);
// @ts-expect-error The promise may be of anything.
numbers.map(() => later(anything));
// @ts-expect-error The promise may be of something unknown.
numbers.map(() => later(something));
// @ts-expect-error A cache may answer at once.
numbers.map((n) => (n > 1 ? n : later(n)));
// @ts-expect-error The type may be named.
numbers.map<number>((n) => later(n));
// @ts-expect-error The items are records.
numbers.flatMap((n) => [later(n)]);
// @ts-expect-error A promise is no iterable.
numbers.flatMap((n) => later([n]));
// @ts-expect-error A promise is no key.
numbers.keyBy((n) => later(n));
// @ts-expect-error A fallback is not awaited.
numbers.mapAsync(later, { timeout: 1, onTimeout: (n) => later(n) });
// @ts-expect-error A handler is not awaited.
numbers.process(() => ({ onRecord: (n, out) => later(n).then((found) => out.emit(found)) }));
// @ts-expect-error Neither is onTimer.
keyed.process(() => ({ onRecord() {}, onTimer: (time) => later(time) }));
// @ts-expect-error Neither is a handler of connected streams.
keyed.connect(keyed).process(() => ({ onFirst() {}, onSecond: (n) => later(n) }));
// @ts-expect-error A window's function is not awaited.
windows.process((all) => later(all));
// @ts-expect-error Neither is an aggregate's result.
windows.aggregate({ create: () => 0, add: (sum, n) => sum + n, result: (sum) => later(sum) });
// @ts-expect-error Neither is an interval join's function.
near.inner((left) => later(left));
// @ts-expect-error Neither is a window join's function.
joined.fullOuter((left) => later(left));
// @ts-expect-error Neither is that of coGroup.
joined.coGroup((left) => later(left));
// @ts-expect-error Neither is a codec.
registerCodec(URL, { name: 'url', encode: (url) => later(url.href), decode: () => new URL('') });
// @ts-expect-error Neither is the definition.
defineJob('job', () => later(1).then(() => numbers.print()));

// A result that is not a promise compiles, and keeps its type.
export const mapped = <T, U>(stream: Stream<T>, map: (record: T) => U): Stream<U> => stream.map(map);
export const kept = <T, U>(stream: Stream<T>, keep: (record: T) => U): Stream<T> => stream.filter(keep);
export const wrapped = <T>(stream: Stream<T>): Stream<T> => stream.map((record) => record);
export const field = <T, F extends keyof T>(stream: Stream<T>, name: F): Stream<T[F]> =>
  stream.map((record) => record[name]);
export const spread = <T, U>(stream: Stream<T>, expand: (record: T) => U[]): Stream<U> =>
  stream.flatMap(expand);
export const handled = <T, U>(stream: Stream<T>, handle: (record: T) => U): Stream<unknown> =>
  stream.process(() => ({ onRecord: (record) => handle(record) }));
export const paired = <U>(join: (left: number, right: number) => U): Stream<U> => near.inner(join);
export const summed = <U>(result: (sum: number) => U): Stream<U> =>
  windows.aggregate({ create: () => 0, add: (sum, n) => sum + n, result });

expectTypeOf(numbers.map(() => anything)).toEqualTypeOf<Stream<any>>();
expectTypeOf(numbers.map(() => something)).toEqualTypeOf<Stream<unknown>>();
expectTypeOf(numbers.map(String)).toEqualTypeOf<Stream<string>>();
expectTypeOf(numbers.map(() => 'text')).toEqualTypeOf<Stream<string>>();
expectTypeOf(numbers.map((n) => n > 1)).toEqualTypeOf<Stream<boolean>>();
expectTypeOf(numbers.map((n) => (n > 1 ? n : undefined))).toEqualTypeOf<Stream<number | undefined>>();
expectTypeOf(numbers.map((n) => [n, 'a'] as const)).toEqualTypeOf<Stream<readonly [number, 'a']>>();
expectTypeOf(numbers.flatMap((n) => String(n))).toEqualTypeOf<Stream<string>>();
expectTypeOf(numbers.flatMap((n) => (n > 1 ? [{ n }] : []))).toEqualTypeOf<Stream<{ n: number }>>();
expectTypeOf(numbers.flatMap(() => anything)).toEqualTypeOf<Stream<unknown>>();
expectTypeOf(numbers.filter((n): n is 1 => n === 1)).toEqualTypeOf<Stream<1>>();
expectTypeOf(numbers.filter(Boolean)).toEqualTypeOf<Stream<number>>();
expectTypeOf(numbers.filter((n) => (n > 1 ? 'yes' : n))).toEqualTypeOf<Stream<number>>();
numbers.filter(() => anything).filter(() => something);
declare const rule: { when: string; then: string } | { otherwise: string };
expectTypeOf(numbers.map(() => rule)).toEqualTypeOf<Stream<typeof rule>>();
export const tagged: Stream<{ kind: 'a' }> = numbers.map(() => ({ kind: 'a' }));

const seen: number[] = [];
keyed.process(() => ({
  open: () => later(1),
  onRecord: (n) => seen.push(n),
  onTimer: () => something,
  onEnd: () => anything,
  close: () => later(1),
}));
export const declared: KeyedProcess<number, number, number> = () => ({ onRecord: () => something });
expectTypeOf(keyed.process(declared)).toEqualTypeOf<Stream<number>>();
expectTypeOf(
  numbers.process(() => ({ onRecord: (n, out: Collector<string>) => n > 1 && out.emit('a') })),
).toEqualTypeOf<Stream<string>>();
windows.process((all) => seen.push(...all));
defineJob('job', () => numbers.print());
defineJob('job', () => something);
