// The job that made the fixtures. It holds every kind of state, and prints it all when its input ends.
import { defineJob, sequence, tumbling } from 'streamjob';

const KEYS = 3;

export default defineJob('formats', (env) => {
  const run = env.param('run');
  const numbers = env
    .from(sequence({ from: 0, to: 299, perSecond: Number(env.param('rate')) }))
    .uid('numbers')
    .withWatermarks({ timestamp: (n) => n, outOfOrderness: '1h' });

  numbers
    .keyBy((n) => `key-${n % KEYS}`)
    .process((ctx) => {
      const tally = ctx.valueState<{ firstRun: string; sum: bigint; since: Date }>('tally');
      // MessagePack cannot hold this value, so it is stored in the codec's other encoding.
      const exact = ctx.valueState<Float64Array>('exact');
      return {
        onRecord(n) {
          if (tally.get() === undefined) {
            exact.set(Float64Array.of(n + 0.5));
            ctx.timers.atEventTime(1_000);
          }
          const { firstRun, sum, since } = tally.get() ?? { firstRun: run, sum: 0n, since: new Date(0) };
          tally.set({ firstRun, sum: sum + BigInt(n), since });
        },
        onTimer(_time, out) {
          const { firstRun, sum, since } = tally.get()!;
          out.emit(`${ctx.key} ${firstRun} ${sum} ${since.getUTCFullYear()} ${exact.get()![0] % KEYS}`);
        },
      };
    })
    .uid('tallies')
    .print();

  numbers
    .keyBy((n) => n % 2)
    .window(tumbling(200))
    .sum()
    .uid('sums')
    .map(({ key, start, sum }) => `window ${key} ${start} ${sum}`)
    .print();
});
