import { defineJob, fileSink, sequence } from 'streamjob';

/**
 * This job writes each number with its key's running count, so that both the output and the state can be
 * checked.
 */
export default defineJob('chaos', (env) => {
  env
    .from(sequence({ from: 0, perSecond: Number(env.param('rate')) }))
    .keyBy((n) => n % Number(env.param('keys')))
    .process<string>((ctx) => {
      const count = ctx.valueState<number>('count');
      return {
        onRecord(n, out) {
          count.set((count.get() ?? 0) + 1);
          out.emit(`${n} ${count.get()}`);
        },
      };
    })
    .to(fileSink({ path: env.param('output'), format: 'text' }));
});
