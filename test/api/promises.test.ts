import { afterEach, describe, expect, test } from 'vitest';
import { buildGraph } from '../../src/api/job.js';
import { sinkSettings } from '../../src/connectors/kafka/sink/options.js';
import {
  countWindow,
  defineJob,
  elements,
  fileSink,
  globalWindow,
  purging,
  registerCodec,
  session,
  sideOutput,
  tumbling,
} from '../../src/index.js';
import { UserMetrics } from '../../src/runtime/operators/user-metrics.js';
import { started } from '../process/support.js';
import { collector, faucet, resultsOf, startJob } from '../runtime/harness.js';
import { eventually, tempFolder } from '../support/cli.js';

// Vitest fails the run on an unhandled rejection, so each of these also shows that none follows.
const rejecting = () => Promise.reject(new Error('The service is down'));
// oxlint-disable-next-line unicorn/no-thenable -- the misuse is what is under test
const thenable = () => ({ then: (resolve) => resolve(true) });

const byKey = (input) => input.keyBy(() => 'key');
const windows = (input, assigner = tumbling(10)) => byKey(input).window(assigner);
const handling = (handlers) => (input) =>
  byKey(input).process((ctx) => ({ onRecord() {}, ...handlers(ctx) }));
const counting = { create: () => 0, add: (count) => count + 1 };
const withState = (declare) =>
  handling((ctx) => {
    const state = declare(ctx);
    return { onRecord: (n) => (state.add(n), state.get()) };
  });

/** Each case has a function's name in errors, and the steps that call the function. */
const FUNCTIONS = [
  ['map()', (f) => (input) => input.map(f)],
  ['filter()', (f) => (input) => input.filter(f)],
  ['flatMap()', (f) => (input) => input.flatMap(f)],
  ["flatMap's function", (f) => (input) => input.flatMap((n) => [n, f(), f()])],
  ["flatMap's function", (f) => (input) => input.flatMap(() => new Set([f(), f()]))],
  ['keyBy()', (f) => (input) => input.keyBy(f).sum()],
  ['Part 1 of a key', (f) => (input) => input.keyBy((n) => [n, f(), f()]).sum()],
  ['partition()', (f) => (input) => input.partition(f)],
  ['timestamp', (f) => (input) => input.withWatermarks({ timestamp: f })],
  ['reduce()', (f) => (input) => byKey(input).reduce(f)],
  ['sum()', (f) => (input) => byKey(input).sum(f)],
  ['maxBy()', (f) => (input) => byKey(input).maxBy(f)],
  ['iterate()', (f) => (input) => input.iterate(f)],
  ['sum()', (f) => (input) => windows(input).sum(f)],
  ['reduce()', (f) => (input) => windows(input).reduce(f)],
  ['reduce()', (f) => (input) => windows(input).reduce(Math.max, f)],
  ['process()', (f) => (input) => windows(input).process(f)],
  ['aggregate()', (f) => (input) => windows(input).aggregate(counting, f)],
  ...['create', 'add', 'merge', 'result'].map((name) => [
    `aggregate(): ${name}`,
    (f) => (input) => windows(input, session(3)).aggregate({ ...counting, merge: Math.max, [name]: f }),
  ]),
  ['the gap', (f) => (input) => windows(input, session(f)).sum()],
  ['trigger(): onRecord', (f) => (input) => windows(input).trigger({ onRecord: f }).sum()],
  [
    'purging(): onEnd',
    (f) => (input) =>
      windows(input, globalWindow())
        .trigger(purging({ onEnd: f }))
        .sum(),
  ],
  ['evictor(): before', (f) => (input) => windows(input).evictor({ before: f }).sum()],
  ['inner()', (f) => (input) => byKey(input).intervalJoin(byKey(input)).between(0, 1).inner(f)],
  ['leftOuter()', (f) => (input) => byKey(input).join(byKey(input)).window(tumbling(10)).leftOuter(f)],
  ['coGroup()', (f) => (input) => byKey(input).join(byKey(input)).window(tumbling(10)).coGroup(f)],
  ...['onRecord', 'onEnd', 'onSnapshot'].map((name) => [name, (f) => handling(() => ({ [name]: f }))]),
  ['onTimer', (f) => handling((ctx) => ({ onRecord: () => ctx.timers.atEventTime(1), onTimer: f }))],
  ['onSecond', (f) => (input) => input.connect(input).process(() => ({ onFirst() {}, onSecond: f }))],
  ['was emitted', (f) => handling(() => ({ onRecord: (_n, out) => out.emit(f()) }))],
  ['reducingState', (f) => withState((ctx) => ctx.reducingState('s', f))],
  ['result', (f) => withState((ctx) => ctx.aggregatingState('s', { ...counting, result: f }))],
  ['ifResult', (f) => (input) => input.mapAsync(String, { retry: { attempts: 2, ifResult: f } })],
  ['"folder"', (f) => (input) => input.to(fileSink({ path: tempFolder(), format: 'text', folder: f }))],
];

async function runToEnd(steps) {
  const run = await started(steps);
  await run.sendAll([1, 7, 4], (n) => n);
  await run.end();
  return run.records;
}

describe.each([
  ['a promise', rejecting],
  ['a thenable', thenable],
])('%s', (_kind, giving) => {
  test.each(FUNCTIONS)('is rejected from %s (%#)', async (name, stepsWith) => {
    const error = await runToEnd(stepsWith(giving)).catch((thrown) => thrown);
    expect(error.message).toContain(name);
    expect(error.message).toMatch(/promise.*mapAsync\(\)/);
  });
});

test('the error names the step', async () => {
  await expect(runToEnd((input) => input.filter(rejecting).name('consent'))).rejects.toThrow(
    /^Step "consent" failed.*filter\(\) returned a promise/,
  );
});

test.each([
  ['do asynchronous work in their open() hook', (input) => input.process(rejecting)],
  ['do asynchronous work in their open() hook', (input) => input.processAsync(rejecting)],
  ['Promise.all()', (input) => input.processAsync(() => ({ onRecord: () => [rejecting(), rejecting()] }))],
  ['returned an async iterable', (input) => input.flatMap(() => (async function* () {})())],
  ['must not be a generator', handling(() => ({ *onRecord() {} }))],
])('the error says "%s" (%#)', async (advice, steps) => {
  await expect(runToEnd(steps)).rejects.toThrow(advice);
});

test('a record may have a field named then', async () => {
  // oxlint-disable-next-line unicorn/no-thenable -- it is no function
  const rule = { then: 'alert' };
  expect(await runToEnd((input) => input.map(() => rule).flatMap((it) => [it]))).toEqual([rule, rule, rule]);
});

test('handlers and triggers keep their this', async () => {
  class Totals {
    total = 0;
    onRecord(n, out) {
      out.emit((this.total += n));
    }
  }
  class Pairs {
    #size = 2;
    create() {
      return 0;
    }
    onRecord(_record, ctx) {
      return ++ctx.state === this.#size ? 'fire' : 'continue';
    }
  }
  expect(await runToEnd((input) => input.process(() => new Totals()))).toEqual([1, 8, 12]);
  expect(await runToEnd((input) => windows(input).trigger(purging(new Pairs())).reduce(Math.max))).toEqual([
    7,
  ]);
});

test('a promise is rejected from a codec', async () => {
  class Money {
    cents = 1;
  }
  registerCodec(Money, { name: 'promised-money', encode: rejecting, decode: () => new Money() });
  await expect(runToEnd((input) => byKey(input.map(() => new Money())))).rejects.toThrow(
    'registerCodec(): encode returned a promise',
  );
});

test('a promise is rejected from a migration', async () => {
  const keeping = (options) => (input) => withState((ctx) => ctx.listState('s', options))(input).uid('step');
  const run = await started(keeping({}));
  await run.send(1);
  await expect(run.restart({ code: keeping({ version: 2, migrate: rejecting }) })).rejects.toThrow(
    /migrate.* returned a promise/,
  );
});

test.each(['key', 'value', 'headers', 'timestamp'])(
  "a promise is rejected from a Kafka sink's %s",
  (name) => {
    const settings = sinkSettings({
      brokers: ['127.0.0.1:9'],
      topic: 'out',
      format: 'json',
      [name]: rejecting,
    });
    expect(() => settings[name]({})).toThrow(`kafkaSink: "${name}" returned a promise`);
  },
);

test.each([
  ['as an async generator', { read: rejecting }],
  ['gave a promise as a record', { read: () => [{ records: [rejecting(), rejecting()], position: 1 }] }],
])('a promise is rejected from a source: %s', async (problem, reader) => {
  const source = { name: 'own', splits: () => [{ id: 'all', position: 0 }], open: () => reader };
  await expect(resultsOf((env) => env.from(source))).rejects.toThrow(problem);
});

test('a gauge that gives a promise is warned of once', () => {
  const warnings = [];
  const metrics = new UserMetrics('step', (message) => warnings.push(message));
  metrics.gauge('size', rejecting);
  expect([...metrics.read(), ...metrics.read()].map(({ value }) => value)).toEqual([NaN, NaN]);
  expect(warnings).toEqual([expect.stringMatching(/"size" has no value.*promise/)]);
});

test('a definition can neither return a promise nor continue after it has returned', () => {
  expect(() => buildGraph(defineJob('job', rejecting), {})).toThrow(/returned a promise.*top level/);
  let kept;
  buildGraph(
    defineJob('job', (env) => (kept = env)),
    {},
  );
  expect(() => kept.from(elements([1]))).toThrow("after the job's definition had returned");
  expect(() => kept.configure({})).toThrow("after the job's definition had returned");
});

describe('after a handler has returned', () => {
  const swallowing = (use) =>
    void Promise.resolve()
      .then(use)
      .catch(() => {});
  const lateIn = (use) =>
    handling((ctx) => {
      const state = ctx.valueState('v');
      return { onRecord: (_n, out) => swallowing(() => use({ ctx, state, out })), onTimer() {} };
    });
  const lateInWindow = (use) => (input) =>
    windows(input, countWindow(1)).process((_all, _info, out, state) =>
      swallowing(() => use({ out, state })),
    );

  test.each([
    ['out.emit() was called after', lateIn(({ out }) => out.emit(1))],
    ['out.emitTo() was called after', lateIn(({ out }) => out.emitTo(sideOutput('side'), 1))],
    ['There is no key here', lateIn(({ state }) => state.set(1))],
    ['There is no key here', lateIn(({ ctx }) => ctx.key)],
    ['There is no key here', lateIn(({ ctx }) => ctx.timers.atEventTime(1))],
    ['out.emit() was called after', lateInWindow(({ out }) => out.emit(1))],
    ["A window's state can be used only", lateInWindow(({ state }) => state.set(1))],
  ])('the job fails with "%s", also if it catches the error (%#)', async (problem, steps) => {
    const error = await runToEnd((input) => steps(input).name('late')).catch((thrown) => thrown);
    expect(error.message).toMatch(/^Step "late" failed.*mapAsync\(\)/);
    expect(error.message).toContain(problem);
  });

  test('the failure is one that no restart hides', async () => {
    const source = faucet();
    const job = await startJob((env) => lateIn(({ out }) => out.emit(1))(env.from(source)).to(collector()));
    source.push(1);
    await eventually(() => expect(job.reports.find(({ failure }) => failure)?.failure.kind).toBe('input'));
  });

  const never = () => new Promise(() => {});
  const emitLater = (out) => void never().then(() => out.emit(1));
  const warningsOf = async (steps) => {
    const job = await startJob((env) => steps(env.from(elements([1, 2]))).to(collector()));
    await job.drained();
    await job.cancel();
    return job.warnings;
  };
  const timers = [];
  afterEach(() => timers.splice(0).forEach(clearTimeout));

  test.each([
    ['a promise', handling(() => ({ onRecord: (_n, out) => emitLater(out) }))],
    [
      'one of its records',
      handling(() => ({ onRecord: (n, out) => (n === 1 ? emitLater(out) : out.emit(n)) })),
    ],
    ['a promise of onEnd', handling(() => ({ onEnd: emitLater }))],
    [
      'a timer',
      handling(() => ({ onRecord: (n, out) => timers.push(setTimeout(() => out.emit(n), 3_600_000)) })),
    ],
    [
      'a promise of a window',
      (input) => windows(input, countWindow(1)).process((_all, _info, out) => emitLater(out)),
    ],
    [
      'a promise of the last window',
      (input) =>
        windows(input.withWatermarks({ timestamp: () => Date.UTC(2024, 0) })).process((_all, _info, out) =>
          emitLater(out),
        ),
    ],
  ])('a job that ends before %s is warned', async (_what, steps) => {
    expect(await warningsOf(steps)).toEqual([expect.stringContaining('ended before a promise or a timer')]);
  });

  test('work that close() finishes, or that nothing is to wait for, gets no warning', async () => {
    const steps = handling(() => {
      const sent: Promise<unknown>[] = [];
      const intervals = [];
      return {
        onRecord() {
          sent.push(new Promise((resolve) => setTimeout(resolve, 5)));
          intervals.push(setInterval(() => {}, 1_000));
          setTimeout(() => {}, 60_000).unref();
          // A stream holds promises of Node's own, which stay pending.
          new ReadableStream().getReader();
        },
        close: () => (intervals.forEach(clearInterval), Promise.all(sent)),
      };
    });
    expect(await warningsOf(steps)).toEqual([]);
  });

  test('a change of operator state is kept, with one warning', async () => {
    let list;
    const job = await startJob((env) =>
      env
        .from(faucet())
        .process((ctx) => ((list = ctx.operatorListState('list')), { onRecord() {} }))
        .to(collector()),
    );
    list.add(1);
    list.add(2);
    expect(list.get()).toEqual([1, 2]);
    expect(job.warnings).toEqual([
      expect.stringContaining('"list" was changed after its handler had returned'),
    ]);
  });

  test('a gauge that reads keyed state does not fail the job', async () => {
    const steps = handling((ctx) => (ctx.metrics.gauge('key', () => ctx.key), {}));
    const job = await startJob((env) => steps(env.from(faucet())).to(collector()));
    job.metrics();
    await job.checkpoint();
    expect(job.warnings).toEqual([expect.stringContaining('the gauge "key" has no value')]);
  });
});
