// This job never ends. Each record is a running count, and says when, where and in which run of its task it
// was created.
import { defineJob, fileSink, sequence } from 'streamjob';

export default defineJob('stamped', (env) => {
  env
    .from(sequence({ from: 1, perSecond: 100 }))
    .parallelism(1)
    .keyBy(() => 'all')
    .process((ctx) => {
      const total = ctx.valueState<number>('total');
      const run = Date.now();
      return {
        onRecord(number, out) {
          const count = (total.get() ?? 0) + 1;
          total.set(count);
          out.emit({ number, count, time: Date.now(), run, pod: process.env.POD_NAME });
        },
      };
    })
    .uid('count')
    .to(fileSink({ path: env.param('output'), format: 'jsonl' }));
});
