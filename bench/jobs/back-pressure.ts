import { defineJob, sequence, type Sink } from 'streamjob';

const discard: Sink<unknown> = { name: 'discard', open: () => ({ write: () => undefined }) };
const never = new Int32Array(new SharedArrayBuffer(4));

/** The source gives all it can, and a step behind two shuffles holds its thread for 1 ms a record. */
export default defineJob('back-pressure', (env) => {
  env
    .from(sequence({ from: 1 }))
    .map((n) => ({ n, text: `record ${n} `.repeat(5) }))
    .rebalance()
    .filter(({ n }) => n > 0)
    .keyBy(({ n }) => n % 1_000)
    .process<number>((ctx) => {
      const count = ctx.valueState<number>('count');
      return {
        onRecord({ n }, out) {
          Atomics.wait(never, 0, 0, 1);
          count.set((count.get() ?? 0) + 1);
          out.emit(n);
        },
      };
    })
    .to(discard);
});
