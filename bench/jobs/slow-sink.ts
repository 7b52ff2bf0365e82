import { writeSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { defineJob, sequence, type Sink } from 'streamjob';

const slowSink: Sink<unknown> = {
  name: 'slow',
  open: () => ({
    write: () => delay(10),
    close: () => void writeSync(1, `${process.resourceUsage().maxRSS / 1024}\n`),
  }),
};

export default defineJob('slow-sink', (env) => {
  env
    .from(sequence({ from: 1, to: Number(env.param('events')) }))
    .map((n) => ({ n, text: `record ${n} `.repeat(10) }))
    .keyBy(({ n }) => n)
    .to(slowSink);
});
