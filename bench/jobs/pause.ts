// Fills `keys` keys, and prints how long no record was processed each time that it has been restored.
import { defineJob, sequence } from 'streamjob';

const CLOCK_KEY = -1;
const KEYS_PER_RECORD = 1_000;

export default defineJob('pause', (env) => {
  const keys = Number(env.param('keys'));
  env
    .from(sequence({ from: 0, perSecond: 1_000 }))
    .flatMap(function* (number) {
      const end = Math.min((number + 1) * KEYS_PER_RECORD, keys);
      for (let key = number * KEYS_PER_RECORD; key < end; key++) yield key;
      yield CLOCK_KEY;
    })
    .keyBy((key) => key)
    .process<string>((ctx) => {
      const lastSeen = ctx.valueState<number>('lastSeen');
      let isFirst = true;
      return {
        onRecord(key, out) {
          const before = lastSeen.get();
          if (key === CLOCK_KEY && isFirst) {
            isFirst = false;
            if (before !== undefined) out.emit(`pause ${Date.now() - before}`);
          }
          lastSeen.set(Date.now());
        },
      };
    })
    .uid('pause')
    .print();
});
