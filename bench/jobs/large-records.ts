import { writeSync } from 'node:fs';
import { countWindow, defineJob, sequence, type Sink, type Stream } from 'streamjob';

const RECORD_BYTES = 1024 * 1024;

interface Large {
  readonly n: number;
  readonly body: Buffer;
}

const large = (n: number): Large => ({ n, body: Buffer.alloc(RECORD_BYTES, 1) });

const STEPS = {
  map: (numbers) => numbers.map(large),
  flatMap: (numbers) => numbers.flatMap((n) => [large(n)]),
  process: (numbers) => numbers.process<Large>(() => ({ onRecord: (n, out) => out.emit(large(n)) })),
  mapAsync: (numbers) => numbers.mapAsync(large),
  window: (numbers) =>
    numbers
      .keyBy((n) => n)
      .window(countWindow(1))
      .aggregate({ create: () => 0, add: (_last, n) => n, result: large }),
  edge: (numbers) => numbers.map(large).keyBy(({ n }) => n),
} satisfies Record<string, (numbers: Stream<number>) => Stream<Large>>;

export type LargeRecordStep = keyof typeof STEPS;

const counting: Sink<Large> = {
  name: 'count',
  open() {
    let count = 0;
    return { write: (records) => (count += records.length), close: () => void writeSync(1, `${count}\n`) };
  },
};

export default defineJob('large-records', (env) => {
  const numbers = env.from(sequence({ from: 1, to: Number(env.param('count')) }));
  STEPS[env.param('step') as LargeRecordStep](numbers).to(counting);
});
