// This job never ends. Each record is a running count, so a lost or repeated record or a lost state shows in
// the output.
import { defineJob, fileSink, sequence } from 'streamjob';

export default defineJob('numbers', (env) => {
  env
    .from(sequence({ from: 1, perSecond: 200 }))
    .keyBy(() => 'all')
    .process((ctx) => {
      const count = ctx.valueState<number>('count');
      return {
        onRecord(_record, out) {
          const next = (count.get() ?? 0) + 1;
          count.set(next);
          out.emit(String(next));
        },
      };
    })
    .uid('count')
    .to(fileSink({ path: env.param('output'), format: 'text' }));
});
