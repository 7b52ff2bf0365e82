// Halves an even number, and triples an odd one and adds one, round and round until it is 1.
import { defineJob, sequence } from 'streamjob';

export default defineJob('collatz', (env) => {
  env
    .from(sequence({ from: 2, to: 30 }))
    .map((start) => ({ start, value: start, steps: 0 }))
    .iterate((numbers) => {
      const next = numbers.map(({ start, value, steps }) => ({
        start,
        value: value % 2 === 0 ? value / 2 : 3 * value + 1,
        steps: steps + 1,
      }));
      return {
        feedback: next.filter(({ value }) => value > 1),
        output: next.filter(({ value }) => value === 1),
      };
    })
    .map(({ start, steps }) => `${start} reaches 1 at step ${steps}`)
    .print();
});
