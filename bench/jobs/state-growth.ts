// Puts `count` records into one kind of keyed state, and gives `count` rows only if it has lost none of them.
import {
  countEvictor,
  countWindow,
  defineJob,
  sequence,
  session,
  tumbling,
  type KeyedStream,
  type MapState,
  type Stream,
} from 'streamjob';
import { tallySink, withWarmUp } from './instruments.js';

const KEYS = 1_000;
const TEXT_LENGTH = 130;
/** The stride is a prime, so that entries come in no order. */
const STRIDE = 7_919;

interface Row {
  readonly n: number;
  readonly text: string;
}

type Shape = (numbers: Stream<number>, count: number) => Stream<number>;

/** Records of about 150 bytes. No watermark comes near their times, so all are kept until the input ends. */
function rows(
  numbers: Stream<number>,
  keys: number,
  timeOf = (n: number): number => n,
): KeyedStream<number, Row> {
  return numbers
    .map((n) => ({ n, text: String(n).padEnd(TEXT_LENGTH) }))
    .withWatermarks({ timestamp: ({ n }) => timeOf(n), outOfOrderness: '1d' })
    .keyBy(({ n }) => n % keys);
}

function emitEach(records: Row[], _info: unknown, out: { emit(n: number): void }): void {
  for (const { n } of records) out.emit(n);
}

const oneWindow =
  (keys: number): Shape =>
  (numbers) =>
    rows(numbers, keys).window(tumbling('1d')).process<number>(emitEach);

const windowJoin: Shape = (numbers) =>
  rows(numbers, KEYS)
    .join(
      rows(
        numbers.filter((n) => n < KEYS),
        KEYS,
      ),
    )
    .window(tumbling('1d'))
    .inner(({ n }) => n);

const evictor: Shape = (numbers, count) =>
  rows(numbers, KEYS).window(tumbling('1d')).evictor(countEvictor(count)).process<number>(emitEach);

const countWindows: Shape = (numbers, count) =>
  rows(numbers, KEYS)
    .window(countWindow(count / KEYS))
    .process<number>(emitEach);

/** Every other record begins a session, and the next one bridges it to the key's long session. */
const sessionMerges: Shape = (numbers) =>
  rows(numbers, KEYS, (n) => 10 * (Math.floor(n / KEYS) ^ 1))
    .window(session(10))
    .process<number>(emitEach);

/** The last number is the one partner of all records, which have one key. */
const intervalJoin =
  (timeOf: (n: number) => number): Shape =>
  (numbers, count) =>
    rows(numbers, 1, timeOf)
      .intervalJoin(
        rows(
          numbers.filter((n) => n === count - 1),
          1,
          timeOf,
        ),
      )
      .between(0, '1d')
      .inner(({ n }) => n);

const list: Shape = (numbers, count) =>
  rows(numbers, KEYS).process<number>((ctx) => {
    const kept = ctx.listState<Row>('kept');
    return {
      onRecord(row, out) {
        kept.add(row);
        if (row.n >= count - KEYS) emitEach([...kept.get()], undefined, out);
      },
    };
  });

/** Fills one key's map, and then empties it by deleting the entry that `takeOne` names, one for each record. */
function map<K extends string | number>(
  keyOf: (n: number) => K,
  takeOne: (entries: MapState<K, number>) => K | undefined,
  ttl?: '1h',
): Shape {
  return (numbers, count) =>
    numbers
      .flatMap((n) => (n < count - 1 ? [n] : Array.from({ length: count + 1 }, (_, index) => n + index)))
      .keyBy(() => 0)
      .process<number>((ctx) => {
        const entries = ctx.mapState<K, number>('entries', { ttl });
        return {
          onRecord(n, out) {
            if (n < count) return entries.set(keyOf((n * STRIDE) % count), n);
            const key = entries.isEmpty() ? undefined : takeOne(entries);
            if (key === undefined) return;
            entries.delete(key);
            out.emit(n);
          },
        };
      });
}

/** The sweeps of a short TTL run while one key's map grows. */
const sweeps: Shape = (numbers) =>
  rows(numbers, 1).process<number>((ctx) => {
    const entries = ctx.mapState<number, Row>('entries', { ttl: '2s' });
    return {
      onRecord(row, out) {
        entries.set(row.n, row);
        out.emit(row.n);
      },
    };
  });

const asText = (n: number): string => `entry-${n}`;

const KINDS = {
  'window-process': oneWindow(KEYS),
  'hot-window': oneWindow(1),
  'window-join': windowJoin,
  evictor,
  'count-window': countWindows,
  'session-merges': sessionMerges,
  'interval-join': intervalJoin((n) => n),
  'interval-join-at-one-time': intervalJoin(() => 0),
  list,
  'ttl-sweeps': sweeps,
  'first-key': map(Number, (entries) => entries.keys()[0]),
  'first-text-entry': map(asText, (entries) => entries.entries()[0]?.[0], '1h'),
  // The deleted entries lie between others.
  ceiling: map(Number, (entries) => {
    entries.set(-1, 0);
    return entries.ceiling(0)?.[0];
  }),
  floor: map(asText, (entries) => entries.floor('z')?.[0]),
};

export type StateGrowthKind = keyof typeof KINDS;

export default defineJob('state-growth', (env) => {
  const count = Number(env.param('count'));
  const numbers = env.from(withWarmUp(sequence({ from: 0, to: count - 1 }), 0));
  KINDS[env.param('kind') as StateGrowthKind](numbers, count).to(tallySink((row) => row));
});
