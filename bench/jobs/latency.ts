// Times each record from when it was due, so that the wait before a source that is held up counts too.
import { setTimeout as delay } from 'node:timers/promises';
import { defineJob, type Sink, type Source } from 'streamjob';
import { random } from '../events/random.js';
import { note, now } from '../tally.js';

const KEYS = 10_000;
const BATCH_RECORDS = 1_000;
/** The warm-up ends before the first checkpoint, so whatever V8 recompiles at that one counts. */
const WARM_UP_MS = 2_000;
const BUCKET_MS = 0.25;
const BUCKETS = 20_000;

interface Ping {
  readonly key: number;
  readonly dueAt: number;
}

/** Each sink subtask prints one such report. */
export interface LatencyNote {
  readonly perSecond: number;
  /** The first checkpoint came after the warm-up and before the end. */
  readonly hasFirstCheckpoint: boolean;
  /** How many records took up to so many milliseconds, and longer than the entry before. */
  readonly counts: readonly (readonly [ms: number, count: number])[];
}

function pings(perSecond: number, seconds: number): Source<Ping, number> {
  return {
    name: 'pings',
    splits: ({ parallelism }) =>
      Array.from({ length: parallelism }, (_, id) => ({ id: String(id), position: 0 })),
    open: ({ parallelism }) => ({
      async *read() {
        const intervalMs = (1_000 * parallelism) / perSecond;
        const startedAt = now();
        for (let sent = 0; now() - startedAt < seconds * 1_000;) {
          const due = Math.floor((now() - startedAt) / intervalMs) - sent;
          const end = sent + Math.min(due, BATCH_RECORDS);
          const records: Ping[] = [];
          for (; sent < end; sent++)
            records.push({ key: random(sent, 0) % KEYS, dueAt: startedAt + sent * intervalMs });
          if (records.length > 0) yield { records, position: sent };
          if (due < BATCH_RECORDS) await delay(1);
        }
      },
    }),
  };
}

const stopwatch: Sink<number> = {
  name: 'stopwatch',
  open() {
    const buckets = new Uint32Array(BUCKETS);
    const warmAt = now() + WARM_UP_MS;
    let firstCheckpointAt: number | undefined;
    return {
      write(dueTimes) {
        const time = now();
        if (time < warmAt) return;
        for (const dueAt of dueTimes) {
          const bucket = Math.min(Math.ceil((time - dueAt) / BUCKET_MS), BUCKETS - 1);
          buckets[bucket] = (buckets[bucket] ?? 0) + 1;
        }
      },
      prepare() {
        firstCheckpointAt ??= now();
      },
      finish() {
        const counts = Array.from(buckets, (count, bucket) => [bucket * BUCKET_MS, count] as const);
        const perSecond = (1_000 * buckets.reduce((sum, count) => sum + count)) / (now() - warmAt);
        const hasFirstCheckpoint = (firstCheckpointAt ?? 0) > warmAt;
        note({
          perSecond,
          hasFirstCheckpoint,
          counts: counts.filter(([, count]) => count > 0),
        } satisfies LatencyNote);
      },
    };
  },
};

export default defineJob('latency', (env) => {
  env
    .from(pings(Number(env.param('perSecond')), Number(env.param('seconds'))))
    .keyBy((ping) => ping.key)
    .process<number>((ctx) => {
      const count = ctx.valueState<number>('count');
      return {
        onRecord({ dueAt }, out) {
          count.set((count.get() ?? 0) + 1);
          out.emit(dueAt);
        },
      };
    })
    .to(stopwatch);
});
