// A keyed counter at a low rate, which never ends.
import { defineJob, sequence, type Sink } from 'streamjob';

const KEYS = 100_000;
const discard: Sink<unknown> = { name: 'discard', open: () => ({ write: () => undefined }) };

export default defineJob('trickle', (env) => {
  env
    .from(sequence({ from: 0, perSecond: Number(env.param('perSecond')) }))
    .keyBy((n) => n % KEYS)
    .sum(() => 1)
    .to(discard);
});
