// Fills its state, changes every hundredth key, and reads all of it back. After each of these phases it
// prints a line, and waits until the benchmark makes a file with the next phase's name.
import { randomBytes } from 'node:crypto';
import { existsSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { defineJob, type Source } from 'streamjob';

const PHASES = ['fill', 'change', 'read'] as const;
const BATCH_RECORDS = 1_000;

interface Order {
  readonly phase: (typeof PHASES)[number];
  readonly index: number;
  readonly isLast: boolean;
}

function orders(keys: number, signals: string): Source<Order, number> {
  return {
    name: 'orders',
    splits: () => [{ id: 'all', position: 0 }],
    open: () => ({
      async *read() {
        for (const phase of PHASES) {
          while (!existsSync(join(signals, phase))) await delay(100);
          const step = phase === 'change' ? 100 : 1;
          let records: Order[] = [];
          for (let index = 0; index < keys; index += step) {
            const isLast = index + step >= keys;
            if (records.push({ phase, index, isLast }) < BATCH_RECORDS && !isLast) continue;
            yield { records, position: 0 };
            records = [];
          }
        }
      },
    }),
  };
}

export default defineJob('large-state', (env) => {
  const valueBytes = Number(env.param('valueBytes'));
  env
    .from(orders(Number(env.param('keys')), env.param('signals')))
    // Keys in no order and values that do not compress are the hardest case.
    .keyBy(({ index }) => `user-${(Math.imul(index, 0x9e3779b1) >>> 0).toString(36)}`)
    .process((ctx) => {
      const profile = ctx.valueState<{ isChanged: boolean; bytes: Buffer }>('profile');
      let correct = 0;
      return {
        onRecord({ phase, index, isLast }) {
          if (phase !== 'read')
            profile.set({ isChanged: phase === 'change', bytes: randomBytes(valueBytes) });
          else if (profile.get()?.isChanged === (index % 100 === 0)) correct++;
          const peakMb = isLast ? process.resourceUsage().maxRSS / 1024 : 0;
          if (isLast) writeSync(1, `${JSON.stringify({ correct, peakMb })}\n`);
        },
      };
    })
    .print();
});
