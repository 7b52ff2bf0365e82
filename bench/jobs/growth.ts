// Has `count` of one kind of thing at once, and gives `count` rows only if it has lost none of them.
import { defineJob, sequence, tumbling, type Key, type Source, type Stream } from 'streamjob';
import { tallySink, withWarmUp } from './instruments.js';

const FEW_KEYS = 1_000;
/** The stride is a prime, so that timers are set in no order and each for a time of its own. */
const TIMER_STRIDE = 7_919;

const SPLIT_PASSES = 4;

type Shape = (numbers: Stream<number>, count: number) => Stream<number>;

/** Visits every key twice, and emits at the second visit. */
function revisiting(keyOf: (index: number) => Key): Shape {
  return (numbers, count) =>
    numbers
      .keyBy((n) => keyOf(n % count))
      .process<number>((ctx) => {
        const first = ctx.valueState<number>('first');
        return {
          onRecord(n, out) {
            if (n < count) first.set(n);
            else if (first.get() === n - count) out.emit(n);
          },
        };
      });
}

/** No watermark comes near these times, so everything stays open until the input ends. */
const heldBack = (numbers: Stream<number>): Stream<number> =>
  numbers.withWatermarks({ timestamp: (n) => n, outOfOrderness: '1d' });

const events: Shape = (numbers) =>
  numbers
    .keyBy((n) => n % FEW_KEYS)
    .sum(() => 1)
    .map(({ sum }) => sum);

const timers: Shape = (numbers, count) =>
  heldBack(numbers)
    .keyBy((n) => n)
    .process<number>((ctx) => ({
      onRecord: (n) => ctx.timers.atEventTime((n * TIMER_STRIDE) % count),
      onTimer: (time, out) => out.emit(time),
    }));

const windows: Shape = (numbers) =>
  heldBack(numbers)
    .keyBy((n) => n % FEW_KEYS)
    .window(tumbling(FEW_KEYS))
    .sum()
    .map(({ sum }) => sum);

/** Each record comes from a split of its own, and all splits are open at once. */
function oneSplitEach(count: number): Source<number, number> {
  return {
    name: 'splits',
    splits: () => Array.from({ length: count }, (_, split) => ({ id: String(split), position: 0 })),
    open: () => ({
      *read({ id }) {
        for (let pass = 0; pass < SPLIT_PASSES; pass++) {
          yield { records: [pass * count + Number(id)], position: pass + 1 };
        }
      },
    }),
  };
}

const watermarked =
  (alignment?: { maxDrift: number }): Shape =>
  (numbers, count) =>
    numbers.withWatermarks({ timestamp: (n) => n, idleness: '1m', alignment }).filter((n) => n < count);

const KINDS = {
  splits: { passes: SPLIT_PASSES, shape: watermarked() },
  'aligned splits': { passes: SPLIT_PASSES, shape: watermarked({ maxDrift: 100 }) },
  events: { passes: 1, shape: events },
  keys: { passes: 2, shape: revisiting((index) => index) },
  timers: { passes: 1, shape: timers },
  windows: { passes: 1, shape: windows },
  // The keys lie beyond 32 bits, as ids often do.
  numbers: { passes: 2, shape: revisiting((index) => 2 ** 32 + index) },
  strings: { passes: 2, shape: revisiting((index) => `user-${index}`) },
};

export type GrowthKind = keyof typeof KINDS;

export default defineJob('growth', (env) => {
  const count = Number(env.param('count'));
  const kind = env.param('kind') as GrowthKind;
  const { passes, shape } = KINDS[kind];
  const source: Source<number> = kind.endsWith('splits')
    ? oneSplitEach(count)
    : sequence({ from: 0, to: passes * count - 1 });
  const numbers = env.from(withWarmUp(source, 0));
  shape(numbers, count).to(tallySink((row) => row));
});
