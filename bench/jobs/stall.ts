// Fills its keys and then updates them at random, without end. It notes each checkpoint and each pause.
import { defineJob, sequence, type Sink } from 'streamjob';
import { random } from '../events/random.js';
import { note, now } from '../tally.js';

const NOTED_PAUSE_MS = 5;

export type StallNote =
  | { readonly pausedAt: number; readonly resumedAt: number }
  | { readonly filledAt: number }
  /** The job reports only the checkpoints that hold every key. */
  | { readonly begun: number; readonly at: number }
  | { readonly completed: number; readonly at: number };

const noteStall: (content: StallNote) => void = note;

function watch(keys: number): Sink<unknown, number> {
  return {
    name: 'watch',
    open() {
      let records = 0;
      let lastAt = now();
      return {
        write(updated) {
          const time = now();
          if (records > 0 && time - lastAt > NOTED_PAUSE_MS) noteStall({ pausedAt: lastAt, resumedAt: time });
          lastAt = time;
          if (records < keys && records + updated.length >= keys) noteStall({ filledAt: time });
          records += updated.length;
        },
        prepare(checkpointId) {
          if (records >= keys) noteStall({ begun: checkpointId, at: now() });
          return [checkpointId];
        },
      };
    },
    commit: (_pending, { checkpointId }) => noteStall({ completed: checkpointId, at: now() }),
  };
}

export default defineJob('stall', (env) => {
  const keys = Number(env.param('keys'));
  const holdsNumbers = env.param('values') === 'numbers';
  const hasStringKeys = env.param('keyType') === 'strings';
  const keyed = env
    .from(sequence({ from: 0 }))
    .map((n) => (n < keys ? n : random(n, 0) % keys))
    .keyBy((key) => (hasStringKeys ? `user-${key}` : key));

  const updated = keyed.process<number>((ctx) => {
    if (holdsNumbers) {
      const count = ctx.valueState<number>('count');
      return {
        onRecord(key, out) {
          count.set((count.get() ?? 0) + 1);
          out.emit(key);
        },
      };
    }
    const account = ctx.valueState<{ count: number; total: number; status: string }>('account');
    return {
      onRecord(key, out) {
        const { count, total } = account.get() ?? { count: 0, total: 0 };
        account.set({ count: count + 1, total: total + key / 100, status: 'open' });
        out.emit(key);
      },
    };
  });
  updated.to(watch(keys));
});
