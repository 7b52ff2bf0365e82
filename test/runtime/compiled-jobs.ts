// Generates jobs and their inputs as plain data, and runs them on the compiled path or the plain one.
import fc from 'fast-check';
import { vi } from 'vitest';
import { sideOutput, sliding, tumbling } from '../../src/index.js';
import { COMPILE_VARIABLE } from '../../src/support/generated-code.js';
import { batches, sorted, startJob } from './harness.js';

const SIDE = sideOutput('side');

/** Every record has the number `n`. Its other fields, and their order, depend on that number. */
function recordOf(n: number) {
  if (n % 7 === 0) return { tags: [n], n, inner: { n } };
  if (n % 5 === 0) return { n, text: `é${n}`, absent: undefined };
  return { n };
}

function* repeated(n: number, count: number) {
  for (let index = 0; index < count; index++) yield recordOf(n + index);
}

/** Each step is added to a stream with a small number that varies it. */
const STEPS = {
  map: (stream, by) => stream.map(({ n }) => recordOf(n + by)),
  mutate: (stream, by) =>
    stream.map((record) => {
      record.n += by;
      record.tags?.push(by);
      if (record.inner) record.inner.n++;
      return record;
    }),
  mutatePart: (stream, by) => stream.map(({ n, tags }) => ({ n, count: tags?.push(by) })),
  share: (stream) => stream.flatMap((record) => [1, 2, 3].map((n) => ({ n: record.n + n, inner: record }))),
  readShared: (stream) => stream.filter(({ n, inner }) => (inner?.n ?? n) % 2 === 0),
  remember(stream) {
    let sum = 0;
    return stream.map((record) => ({ ...record, before: (sum += record.n) }));
  },
  filter: (stream, by) => stream.filter(({ n }) => n % (by + 1) !== 1),
  array: (stream, by) => stream.flatMap(({ n }) => [...repeated(n, n % (by + 1))]),
  longArray: (stream) => stream.flatMap(({ n }) => [...repeated(n + 100, n === 3 ? 1_500 : 1)]),
  generator: (stream, by) => stream.flatMap(({ n }) => repeated(n + 100, n === 4 ? 2_500 : n % by)),
  watermarks: (stream, by) => stream.withWatermarks({ timestamp: ({ n }) => n * by, outOfOrderness: 20 }),
  reuse: (stream, by) =>
    stream.process((context) => {
      const reused = { n: 0, times: [] };
      return {
        onRecord({ n }, out) {
          reused.n = n;
          reused.times[0] = context.timestamp;
          out.emit(reused);
          if (n % by === 0) out.emit({ n, inner: reused, list: reused.times });
          reused.n = -1;
        },
      };
    }),
  literal: (stream, by) =>
    stream.process(() => {
      const list = [];
      return {
        onRecord({ n }, out) {
          list[0] = n;
          if (n % by === 0) out.emit({ n, list });
          else out.emit({ n, isOdd: n % 2 === 1 });
        },
      };
    }),
  project: (stream) => stream.map(({ n, tags }) => ({ n, tags })),
  side: (stream) =>
    stream
      .process(() => ({
        onRecord: (record, out) => (record.n % 2 ? out.emit(record) : out.emitTo(SIDE, record)),
      }))
      .sideOutput(SIDE),
  rebalance: (stream) => stream.rebalance().map((record) => record),
  state: (stream, by) =>
    stream
      .keyBy(({ n }) => n % by)
      .process((context) => {
        const last = context.valueState('last');
        const all = context.reducingState('all', (a, b) => ({ n: a.n + b.n }));
        return {
          onRecord(record, out) {
            const before = last.get();
            all.add(record);
            if (record.n % 11 === 0) last.clear();
            else if (before && record.n % 2) last.set(Object.assign(before, { seen: record.n }));
            else last.set(record);
            record.n++;
            out.emit({ n: record.n, before, all: all.get() });
          },
        };
      }),
  sum: (stream, by) =>
    stream
      .keyBy(({ n }) => (n % 2 ? n % by : `key ${n % by}`))
      .sum('n')
      .map(({ key, sum }) => ({ n: sum % 1_000, key })),
  maxBy: (stream, by) => stream.keyBy(({ n }) => [n % by, 'part']).maxBy('n'),
};

/** These steps depend on when watermarks arrive, so they directly follow the only source of those. */
const TIMED_STEPS = {
  timers: (keyed) =>
    keyed.process((context) => {
      const count = context.valueState('count');
      return {
        onRecord({ n }) {
          count.set((count.get() ?? 0) + 1);
          context.timers.atEventTime(1_000_000 + n);
        },
        onTimer: (time, out) => out.emit({ time, key: context.key, count: count.get() }),
      };
    }),
  tumbling: (keyed) => keyed.window(tumbling(16)).sum('n'),
  reduce: (keyed) => keyed.window(tumbling(50)).reduce((a, b) => Object.assign(b, { n: a.n + b.n })),
  sliding: (keyed) =>
    keyed.window(sliding(30, 20)).aggregate({ create: () => [], add: (all, { n }) => [...all, n] }),
};

/** Each fails at a record with the given number. */
const FAULTS = {
  throws: (stream, at) => stream.filter(({ n }) => (n === at ? JSON.parse('{') : true)),
  promise: (stream, at) => stream.map((record) => (record.n === at ? Promise.resolve(record) : record)),
  promiseInArray: (stream, at) => stream.flatMap((record) => [record.n === at ? Promise.resolve(1) : record]),
  promiseInSet: (stream, at) =>
    stream.flatMap((record) => new Set([record.n === at ? Promise.resolve(1) : record])),
  notIterable: (stream, at) => stream.flatMap((record) => (record.n === at ? null : [record])),
  timestamp: (stream, at) => stream.withWatermarks({ timestamp: ({ n }) => (n === at ? 'now' : n) }),
  unportable: (stream, at) =>
    stream
      .map((record) => (record.n === at ? { n: at, run() {} } : record))
      .rebalance()
      .filter(() => true),
  handler: (stream, at) =>
    stream.process(() => ({
      onRecord: (record, out) => (record.n === at ? Promise.resolve() : out.emit(record)),
    })),
  emitted: (stream, at) =>
    stream.process(() => ({
      onRecord: (record, out) => out.emit(record.n === at ? Promise.resolve() : record),
    })),
};

const small = fc.integer({ min: 1, max: 5 });
const stateless = fc.constantFrom(
  'map',
  'mutate',
  'mutatePart',
  'share',
  'readShared',
  'project',
  'filter',
  'filter',
  'array',
  'generator',
);
const stepName = fc.oneof(stateless, fc.constantFrom(...Object.keys(STEPS)));
const numbers = fc.array(fc.nat(99), { maxLength: 60, size: 'max' });

/** A step reads the stream that is `back` places before it, so some streams have several readers. */
export const jobs = fc.record({
  input: fc.array(numbers, { minLength: 1, maxLength: 3 }),
  steps: fc.array(fc.record({ name: stepName, by: small, back: fc.constantFrom(0, 0, 0, 1, 2) }), {
    minLength: 1,
    maxLength: 9,
    size: 'max',
  }),
  timed: fc.constantFrom(...Object.keys(TIMED_STEPS)),
  fault: fc.option(
    fc.record({ name: fc.constantFrom(...Object.keys(FAULTS)), after: fc.nat(8), at: fc.nat(99) }),
    {
      freq: 2,
    },
  ),
});

/** Returns what each sink has got, the steps' counters and the warnings, or the job's failure. */
export async function outcomeOf({ input, steps, timed, fault }, mode: 'on' | 'off') {
  vi.stubEnv(COMPILE_VARIABLE, mode);
  const outputs = [];
  const sink = () => {
    const rows = [];
    outputs.push(rows);
    const write = (records, times) =>
      records.forEach((record, index) => rows.push(JSON.stringify([record, times?.[index]])));
    return { name: 'rows', open: () => ({ write }) };
  };
  let job;
  try {
    job = await startJob((env) => {
      const streams = [env.from(batches(input)).map(recordOf)];
      const unread = new Set(streams);
      for (const [index, { name, by, back }] of steps.entries()) {
        const read = streams.at(-1 - back) ?? streams[0];
        const before =
          fault && fault.after % steps.length === index ? FAULTS[fault.name](read, fault.at) : read;
        streams.push(STEPS[name](before, by));
        unread.add(streams.at(-1)).delete(read);
      }
      for (const stream of unread) stream.to(sink());
      const timedInput = env
        .from(batches(input))
        .map(recordOf)
        .withWatermarks({ timestamp: ({ n }) => n, outOfOrderness: 200 });
      TIMED_STEPS[timed](timedInput.keyBy(({ n }) => n % 3)).to(sink());
    });
    await job.drained();
    const counters = job
      .metrics()
      .map((task) => task.steps?.map(({ recordsIn, recordsOut }) => [recordsIn, recordsOut]));
    return { outputs, counters, warnings: sorted(job.warnings) };
  } catch (error) {
    return { failure: error.message };
  } finally {
    await job?.cancel();
    vi.unstubAllEnvs();
  }
}
