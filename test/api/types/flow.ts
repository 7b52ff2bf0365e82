import { elements, type Environment, type Stream } from 'streamjob';
import { expectTypeOf } from 'vitest';

declare const env: Environment;
const numbers = env.from(elements([1, 2, 3]));

expectTypeOf(numbers.rescale().broadcast().global()).toEqualTypeOf<Stream<number>>();
expectTypeOf(numbers.partition((n, parallelism) => n % parallelism)).toEqualTypeOf<Stream<number>>();
// @ts-expect-error A subtask is a number.
numbers.partition((n) => String(n));

const texts = numbers.iterate((records) => {
  expectTypeOf(records).toEqualTypeOf<Stream<number>>();
  return { feedback: records.keyBy((n) => n % 2), output: records.map((n) => n.toFixed()) };
});
expectTypeOf(texts).toEqualTypeOf<Stream<string>>();
// @ts-expect-error What is fed back has the type of the input.
numbers.iterate((records) => ({ feedback: records.map((n) => n.toFixed()), output: records }));
// @ts-expect-error A loop has feedback.
numbers.iterate((records) => ({ output: records }));
