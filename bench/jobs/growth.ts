// Has `count` of one kind of thing at once, and gives `count` rows only if it has lost none of them.
import { defineJob, sequence, tumbling, type Key, type Stream } from 'streamjob';
import { tallySink, withWarmUp } from './instruments.js';

const FEW_KEYS = 1_000;
/** A prime, so that timers are set in no order and each for a time of its own. */
const TIMER_STRIDE = 7_919;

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

const KINDS = {
  events: { passes: 1, shape: events },
  keys: { passes: 2, shape: revisiting((index) => index) },
  timers: { passes: 1, shape: timers },
  windows: { passes: 1, shape: windows },
  // Beyond 32 bits, as ids often are.
  numbers: { passes: 2, shape: revisiting((index) => 2 ** 32 + index) },
  strings: { passes: 2, shape: revisiting((index) => `user-${index}`) },
};

export type GrowthKind = keyof typeof KINDS;

export default defineJob('growth', (env) => {
  const count = Number(env.param('count'));
  const { passes, shape } = KINDS[env.param('kind') as GrowthKind];
  const numbers = env.from(withWarmUp(sequence({ from: 0, to: passes * count - 1 }), 0));
  shape(numbers, count).to(tallySink((row) => row));
});
