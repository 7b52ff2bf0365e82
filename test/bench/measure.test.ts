import { expect, test } from 'vitest';
import { CASES } from '../../bench/cases.js';
import type { Fixture } from '../../bench/fixtures/fixture.js';
import { measureCase, type Method } from '../../bench/measure.js';
import { chart } from '../../bench/report/chart.js';
import { noResults, type Results } from '../../bench/report/results.js';
import { summary } from '../../bench/report/summary.js';
import type { Order, Side, SideName } from '../../bench/sides/side.js';
import { outcomeOf, WARM_UP_SHARE } from '../../bench/tally.js';

const JSON_FILTER = CASES.find(({ workload }) => workload === 'json-filter');

const FIXTURE: Fixture = {
  job: '',
  prepare: () => ({}),
  outcome: outcomeOf,
  answer: (events) => ({ rows: events, checksum: 7 }),
};

/** This side runs nothing, and reports the times that its rate would give. */
function sideAt(rateOf: (order: Order) => number, { checksum = 7, checkpointAt = 500 } = {}): Side {
  return async ({ order }) => {
    const endedAt = (1_000 * order.events * (1 - WARM_UP_SHARE)) / rateOf(order);
    const notes = [{ warmAt: 0 }, { endedAt, rows: order.events, checksum }];
    return {
      notes: notes.map((note) => `${JSON.stringify(note)}\n`).join(''),
      checkpointTimes: [-100, checkpointAt, endedAt + 5],
      peakMb: 100,
    };
  };
}

async function samplesOf(sides: Partial<Record<SideName, Side>>, method: Partial<Method> = {}) {
  const byName = new Map(Object.entries(sides) as [SideName, Side][]);
  const measures = await measureCase(JSON_FILTER, FIXTURE, byName, { seconds: 2, rounds: 1, ...method });
  return measures.map(({ samples }) => samples[0]);
}

test('each side gets its better parallelism, and Flink its faster decoder', async () => {
  const ours = sideAt(({ parallelism }) => 4e6 / parallelism);
  const flink = sideAt(({ parallelism, format }) => parallelism * (format === 'flink-json' ? 1e6 : 5e5));

  expect(await samplesOf({ ours, node24: ours, flink })).toMatchObject([
    { parallelism: 1, perSecond: 4e6, checkpoints: 1 },
    { parallelism: 1, perSecond: 4e6, checkpoints: 1 },
    { parallelism: 2, perSecond: 2e6, checkpoints: 1, format: 'flink-json' },
  ]);
});

test('earlier results stand in for the trials', async () => {
  const samples = [
    { parallelism: 1, format: 'jackson', perSecond: 1e6, events: 0, seconds: 0, checkpoints: 1, peakMb: 0 },
  ];
  const earlier: Results = { ...noResults(2), measures: [{ ...JSON_FILTER, side: 'flink', samples }] };
  const flink = sideAt(({ parallelism }) => parallelism * 3e6);

  expect(await samplesOf({ flink }, { earlier })).toMatchObject([
    { parallelism: 1, format: 'jackson', perSecond: 3e6 },
  ]);
});

test('a run grows until it holds a completed checkpoint', async () => {
  const [sample] = await samplesOf({ ours: sideAt(() => 1e6, { checkpointAt: 4_000 }) });

  expect(sample.checkpoints).toBe(1);
  expect(sample.seconds).toBeGreaterThan(4);
});

test('a side that completes no checkpoint fails its case', async () => {
  const ours = sideAt(() => 1e6, { checkpointAt: Infinity });

  await expect(samplesOf({ ours })).rejects.toThrow('"ours" completed no checkpoint');
});

test('a wrong answer fails its case', async () => {
  const sides = { ours: sideAt(() => 1e6), node24: sideAt(() => 1e6, { checksum: 8 }) };

  await expect(samplesOf(sides)).rejects.toThrow(/"node24" gave \d+ rows with the checksum 8/);
});

test('the reports put the pipelines first, and judge only the targets that were measured in full', async () => {
  const rates = { 'json-filter': 8, 'json-totals': 1, 'json-rewrite': 8, q0: 3 };
  const measures = Object.entries(rates).flatMap(([workload, rate]) =>
    (['ours', 'flink'] as const).map((side) => {
      const own = side === 'ours' ? { perSecond: rate, peakMb: 250 } : { perSecond: 1, peakMb: 1_000 };
      const samples = [{ ...own, events: 1, parallelism: 2, seconds: 2, checkpoints: 1 }];
      return { workload, backend: 'heap' as const, side, samples };
    }),
  );
  const results = { ...noResults(2), measures };

  const text = (await summary(results)).replaceAll(/ +/g, ' ');

  expect(text.match(/^### .*/gm)).toEqual(['### Real pipelines', '### Nexmark on the heap', '### Targets']);
  expect(text).toContain('| Range | 1.00–8.00 |');
  expect(text).toContain('| Peak memory | 0.25 (250 / 1,000 MB) |');
  expect(text).toContain('| JSON lines, geometric mean | At least 2 | 4.00, met |');
  expect(text).toContain('| JSON lines, worst | At least 1.2 | 1.00, **missed** |');
  expect(text).not.toContain('Nexmark on the heap, worst');
  expect(chart(results)).toMatch(/Real pipelines.*geometric mean 4\.0×, memory 0\.25×.*Nexmark on the heap/s);
});
