import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { sideOutput } from '../../src/index.js';
import { upTo } from '../../src/support/lists.js';
import { testStep } from '../../src/testing/index.js';
import { BAD_INPUTS, using } from './bad-inputs.js';
import { COMMANDS, Model, realStates } from './state-model.js';
import { acting, BACKENDS, keyed, started } from './support.js';

describe('against a model, with restores at random points', () => {
  const command = fc.record({
    act: fc.constantFrom(...Object.keys(COMMANDS), 'list.add', 'list.add', 'map.set', 'map.set', 'value.set'),
    key: fc.constantFrom('a', 'b'),
    n: fc.nat(99),
    entry: fc.constantFrom(1, '1', [1, 'x']),
  });
  const restart = fc.record({
    parallelism: fc.constantFrom(1, 2),
    backend: fc.constantFrom('hashmap', 'hashmap', 'rocksdb'),
    change: fc.constantFrom('nothing', 'ttl', 'version'),
  });
  const round = fc.record({
    commands: fc.array(command, { minLength: 8, maxLength: 16 }),
    ticks: fc.nat(3),
    restart: fc.oneof({ arbitrary: fc.constant(undefined), weight: 5 }, restart),
  });
  const codeFor = (options) =>
    keyed((ctx) => {
      const states = realStates(ctx, options);
      return { onRecord: ({ act, n, entry }, out) => out.emit([COMMANDS[act](states, n, entry)]) };
    });

  // What a sweep removes is visible with until-cleaned-up, so those runs end before the first one.
  test.each([
    { refresh: 'on-write', visibility: 'never-expired', tickMs: 1_000 },
    { refresh: 'on-read-and-write', visibility: 'never-expired', tickMs: 1_000 },
    { refresh: 'on-write', visibility: 'until-cleaned-up', tickMs: 1 },
    { refresh: 'on-read-and-write', visibility: 'until-cleaned-up', tickMs: 1 },
  ])('every kind of state agrees, with $refresh and $visibility', async ({ tickMs, ...modes }) => {
    const ttl = { duration: 4 * tickMs, ...modes };
    const agrees = async (rounds) => {
      const model = new Model(ttl);
      let version = 1;
      const run = await testStep(codeFor({ ttl, version }));
      try {
        for (const { commands, ticks, restart: again } of rounds) {
          for (const it of commands) {
            await run.send(it);
            expect(run.take()).toEqual([[COMMANDS[it.act](model.statesOf(it.key), it.n, it.entry)]]);
          }
          await run.advanceClock(ticks * tickMs);
          model.now = run.now;
          if (!again) continue;

          const { change, ...options } = again;
          const isCertain = tickMs === 1 || !model.holdsExpired;
          if (change === 'ttl' && isCertain) model.setTtl(model.ttl ? undefined : ttl);
          if (change === 'version') version++;
          if (change === 'version') model.migrate();
          await run.restart({ ...options, code: codeFor({ ttl: model.ttl, version }) });
        }
      } finally {
        await run.close();
      }
    };
    const numRuns = Number(process.env.STREAMJOB_TEST_RUNS ?? 3);
    await fc.assert(fc.asyncProperty(fc.array(round, { minLength: 25, maxLength: 25 }), agrees), {
      numRuns,
      endOnFailure: true,
    });
  });
});

describe.each(BACKENDS)('on %s', (backend) => {
  test('an object is shared with no other key, state or record, before and after a restore', async () => {
    const shared = { n: 0 };
    const declare = (ctx) => ({
      value: ctx.valueState('value'),
      list: ctx.listState('list'),
      map: ctx.mapState('map'),
      all: ctx.aggregatingState('all', { create: () => [], add: (all, it) => (all.push(it), all) }),
    });
    const acts = {
      store({ value, list, map, all }) {
        value.set(shared);
        list.add(value.get());
        map.set('x', value.get());
        map.set('y', map.get('x'));
        all.add(shared);
        all.add(shared);
      },
      change({ value, map, all }) {
        const [held, entry] = [value.get(), map.get('x')];
        value.set(held);
        map.set('x', entry);
        held.n += 1;
        entry.n += 10;
        all.get()[1].n += 100;
      },
      show: ({ value, list, map, all }) =>
        [value.get(), ...list.get(), ...map.values(), ...all.get()].map(({ n }) => n),
    };
    const run = await started(acting(declare, acts), { backend });
    const act = (...all) => run.sendAll(all.map((it) => ({ key: it[0], act: it.slice(2) })));
    await act('a store', 'b store', 'a change', 'a show', 'b show');
    await run.restart();
    await act('a change');
    await run.restart();
    await act('a show', 'b show');
    expect(run.take()).toEqual([
      [1, 0, 10, 0, 0, 100],
      [0, 0, 0, 0, 0, 0],
      [2, 0, 20, 0, 0, 200],
      [0, 0, 0, 0, 0, 0],
    ]);
    expect(shared).toEqual({ n: 0 });
  });

  test('a sweep removes what has expired under keys that are never touched again, also after a restore', async () => {
    const codeWith = (ttl) =>
      acting(
        (ctx) => [ctx.valueState('v', { ttl }), ctx.listState('l', { ttl }), ctx.mapState('m', { ttl })],
        {
          write: ([value, list, map]) => (value.set(1), list.add(1), map.set(1, 1)),
          count: ([value, list, map]) => (value.get() ?? 0) + list.get().length + map.keys().length,
        },
      );
    const run = await started(codeWith('10s'), { backend });
    const act = (name, keys) => run.sendAll(keys.map((key) => ({ key, act: name })));
    await act('write', upTo(600));
    await run.advanceClock('9s');
    await run.restart();
    await act('write', [0]);
    await run.advanceClock('9s');
    // A state without a TTL reveals whatever is still stored.
    await run.restart({ code: codeWith(undefined) });
    await act('count', upTo(600));
    expect(run.take()).toEqual([3, ...upTo(599).map(() => 0)]);
  });

  test('a migration reaches every key of a large state once, and a lower version is rejected', async () => {
    const codeWith = (options) =>
      acting((ctx) => ctx.valueState('v', options), {
        set: (value, { key }) => value.set(key),
        get: (value) => value.get(),
      });
    const run = await started(codeWith({}), { backend });
    await run.sendAll(upTo(2_500).map((key) => ({ key, act: 'set' })));
    await run.restart({ code: codeWith({ version: 3, migrate: (n, from) => `${n} from ${from}` }) });
    await run.crash();
    await run.restart();
    await run.sendAll(upTo(2_500).map((key) => ({ key, act: 'get' })));
    expect(run.take()).toEqual(upTo(2_500).map((key) => `${key} from 1`));
    await expect(run.restart({ code: codeWith({}) })).rejects.toThrow('saved as value (version 3)');
  });

  test('a migration gets the key, and that of a map also the key of the entry', async () => {
    const declare = (options) => (ctx) => [
      ctx.valueState('v', options),
      ctx.listState('l', options),
      ctx.mapState('m', options),
    ];
    const acts = {
      set: ([value, list, map]) => void (value.set(1), list.add(2), map.set(0, 3), map.set(['x'], 4)),
      get: ([value, list, map]) => [value.get(), ...list.get(), ...map.values()],
    };
    const run = await started(acting(declare({}), acts), { backend });
    await run.send({ key: ['ada', 1], act: 'set' });
    await run.restart({ code: acting(declare({ version: 2, migrate: (...given) => given }), acts) });
    await run.send({ key: ['ada', 1], act: 'get' });
    expect(run.take()).toEqual([
      [
        [1, 1, ['ada', 1], undefined],
        [2, 1, ['ada', 1], undefined],
        [3, 1, ['ada', 1], 0],
        [4, 1, ['ada', 1], ['x']],
      ],
    ]);
  });

  test('what a change in place has spoilt fails the checkpoint, naming step, state and field', async () => {
    const acts = { spoil: (value) => void (value.set({}), (value.get().handler = () => {})) };
    const run = await started(
      acting((ctx) => ctx.valueState('cart'), acts),
      { backend },
    );
    await expect(run.send({ key: 1, act: 'spoil' }).then(() => run.checkpoint())).rejects.toThrow(
      /Step "step" failed.*"cart".*handler is a function/,
    );
  });
});

test('a timer can be cancelled, and one in the past waits for the next watermark', async () => {
  const run = await started(
    keyed((ctx) => ({
      onRecord: ({ call, time }) => ctx.timers[call](time),
      onTimer: (time, out, domain) => out.emit(`${domain} ${time}`),
    })),
  );
  const call = (name, ...times) => run.sendAll(times.map((time) => ({ key: 1, call: name, time })));
  await run.watermark(10);
  await call('atEventTime', 5, 20, 30);
  await call('atProcessingTime', 100, 200);
  expect(run.take()).toEqual([]);
  await run.watermark(11);
  expect(run.take()).toEqual(['event 5']);

  await run.restart();
  await call('cancelEventTime', 20, 21);
  await call('cancelProcessingTime', 100);
  await run.advanceClock(500);
  await run.end();
  expect(run.take()).toEqual(['processing 200', 'event 30']);
});

test('hooks come in order, and the end comes after the last timer', async () => {
  const calls = [];
  const odd = sideOutput('odd');
  const setUp = (ctx) => ({
    open: async () => void calls.push(await Promise.resolve(`open ${ctx.subtask}/${ctx.parallelism}`)),
    onRecord: (_, out) => (ctx.timers.atEventTime(5), out.emitTo(odd, ctx.timestamp)),
    onTimer: (_, out) => out.emit('timer'),
    onSnapshot: () => calls.push('snapshot'),
    onEnd: (out) => out.emit(`end at ${ctx.watermark}`),
    close: async () => void calls.push('close'),
  });
  const run = await testStep(keyed(setUp), { sideOutputs: [odd] });
  await run.send({ key: 1 }, 3);
  await run.end();
  await run.close();
  expect(calls).toEqual(['open 0/1', 'snapshot', 'close']);
  expect(run.records).toEqual(['timer', 'end at Infinity']);
  expect(run.sideOutput(odd).records).toEqual([3]);
});

describe('running aggregates continue across a rescale', () => {
  const [a3, b9, a1, a3Again] = [
    { key: 'a', n: 3 },
    { key: 'b', n: 9 },
    { key: 'a', n: 1 },
    { key: 'a', n: 3, again: true },
  ];
  const sums = (field) => [3, 9, 4, 7].map((n, index) => ({ key: 'abaa'[index], [field]: n }));
  test.each([
    ['sum', 'n', sums('sum')],
    ['reduce', (a, b) => ({ key: a.key, n: a.n + b.n }), sums('n')],
    ['minBy', 'n', [a3, b9, a1, a1]],
    ['maxBy', ({ n }) => n, [a3, b9, a3, a3]],
  ])('%s', async (method, argument, expected) => {
    const run = await started((input) => input.keyBy(({ key }) => key)[method](argument));
    await run.sendAll([a3, b9]);
    await run.restart({ parallelism: 2 });
    await run.sendAll([a1, a3Again]);
    expect(run.records).toEqual(expected);
  });
});

describe('operator state', () => {
  /** Records go to subtask `n % parallelism`. Each subtask tells what it holds when the input ends. */
  const holding = (method, options?) => (input) =>
    input
      .partition((n, parallelism) => n % parallelism)
      .process((ctx) => {
        const held = ctx[method]('held', options);
        return { onRecord: (n) => held.add(n), onEnd: (out) => out.emit([ctx.subtask, held.get()]) };
      });
  const heldAtEnd = async (run) => {
    await run.end();
    return run.records.toSorted(([a], [b]) => a - b).map(([, held]) => held.join(''));
  };

  test.each([
    ['operatorListState', 2, ['0246', '1']],
    ['operatorListState', 3, ['02', '46', '1']],
    ['operatorListState', 1, ['02461']],
    ['unionListState', 2, ['02461', '02461']],
    ['unionListState', 3, ['02461', '02461', '02461']],
  ])('%s of 2 subtasks is dealt out to %i', async (method, parallelism, expected) => {
    const run = await started(holding(method), { parallelism: 2 });
    await run.sendAll([0, 1, 2, 4, 6]);
    await run.restart({ parallelism });
    expect(await heldAtEnd(run)).toEqual(expected);
  });

  test('is migrated', async () => {
    const run = await started(holding('operatorListState'));
    await run.sendAll([1, 2, 3]);
    const migrate = (n) => (n === 2 ? undefined : `<${n}>`);
    await run.restart({ code: holding('operatorListState', { version: 2, migrate }) });
    await run.restart();
    expect(await heldAtEnd(run)).toEqual(['<1><3>']);
  });

  test('can be written just before a snapshot, and read when the step opens', async () => {
    const run = await started((input) =>
      input.process((ctx) => {
        const saved = ctx.operatorListState('count');
        let count;
        return {
          open: () => (count = saved.get()[0] ?? 0),
          onRecord: (_, out) => out.emit(++count),
          onSnapshot: () => saved.set([count]),
        };
      }),
    );
    await run.sendAll(['a', 'b']);
    await run.checkpoint();
    await run.send('c');
    await run.crash();
    expect(run.records).toEqual([1, 2, 3]);
  });

  test('lets a sink buffer records across a rescale, and write the rest at the end', async () => {
    const batches = [];
    const sink = {
      name: 'batches',
      states: { buffer: { kind: 'list' } },
      open(context) {
        const buffer = context.state('buffer');
        const flushes = context.metrics.counter('flushes');
        const flush = async () => {
          batches.push(await Promise.resolve(buffer.get()));
          buffer.clear();
          flushes.add();
        };
        return {
          async write(records) {
            for (const record of records) {
              buffer.add(record);
              if (buffer.size >= 100) await flush();
            }
          },
          finish: flush,
        };
      },
    };
    const run = await started((input) => input.rebalance().to(sink));
    await run.sendAll(upTo(250));
    await run.restart({ parallelism: 2 });
    expect(batches.map(({ length }) => length)).toEqual([100, 100]);
    await run.end();
    expect(batches.map(({ length }) => length)).toEqual([100, 100, 25, 25]);
    expect(batches.flat().toSorted((a, b) => a - b)).toEqual(upTo(250));
  });
});

describe('connected streams', () => {
  test('without keys, tell their records apart and share the slower watermark', async () => {
    const run = await started((first, second) =>
      first.connect(second).process((ctx) => ({
        onFirst: (n, out) => out.emit(`first ${n} ${ctx.watermark}`),
        onSecond: (n, out) => out.emit(`second ${n} ${ctx.watermark}`),
      })),
    );
    await run.watermark(20);
    await run.second.send(1);
    await run.second.watermark(10);
    await run.send(2);
    expect(run.take()).toEqual(['second 1 -Infinity', 'first 2 10']);
  });

  test('with keys, share state and timers across a rescale', async () => {
    const run = await started((orders, payments) =>
      orders
        .keyBy((order) => order.id)
        .connect(payments.keyBy((payment) => payment))
        .process((ctx) => {
          const open = ctx.valueState('open');
          return {
            onFirst: (order) => (open.set(order), ctx.timers.atEventTime(100)),
            onSecond: (_, out) => (out.emit(`paid ${open.get().item}`), ctx.timers.cancelEventTime(100)),
            onTimer: (_, out) => out.emit(`unpaid ${open.get().item}`),
          };
        }),
    );
    await run.sendAll(['tea', 'jam'].map((item, id) => ({ id, item })));
    await run.restart({ parallelism: 3 });
    await run.second.send(1);
    await run.end();
    expect(run.take()).toEqual(['paid jam', 'unpaid tea']);
  });

  test.each([1, 3])('broadcast state of 2 subtasks is whole in each of %i', async (parallelism) => {
    const run = await started(
      (input, rates) =>
        input.connect(rates.broadcast()).process((ctx) => {
          const known = ctx.broadcastState('rates');
          return {
            onRecord: (name, out) => out.emit(known.get([name, 'EUR'])),
            onBroadcast: ([name, rate]) => known.set([name, 'EUR'], rate),
            onEnd: (out) => out.emit([known.size, ...known.entries()]),
          };
        }),
      { parallelism: 2 },
    );
    await run.second.sendAll([
      ['USD', 2],
      ['GBP', 3],
      ['USD', undefined],
    ]);
    await run.restart({ parallelism });
    await run.send('GBP');
    await run.end();
    expect(run.take()).toEqual([3, ...upTo(parallelism).map(() => [1, [['GBP', 'EUR'], 3]])]);
  });

  test.each(BACKENDS)(
    'the broadcast side visits each key that has live state once, on %s',
    async (backend) => {
      const run = await started(
        (input, commands) =>
          input
            .keyBy((n) => [n])
            .connect(commands.broadcast())
            .process((ctx) => {
              const seen = ctx.listState('seen', { ttl: 100 });
              const visit = (out) => (key) => (
                seen.set([...seen.get(), 'visited']),
                out.emit([...key, seen.get().length])
              );
              return {
                onRecord: (n) => seen.add(n),
                onBroadcast: (_, out) => ctx.forEachKey(seen, visit(out)),
              };
            }),
        { parallelism: 2, backend },
      );
      await run.send(-1);
      await run.advanceClock(100);
      await run.sendAll(upTo(600));
      await run.second.sendAll(['once', 'again']);
      const visits = run.take().toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
      expect(visits).toEqual(
        upTo(600).flatMap((n) => [
          [n, 2],
          [n, 3],
        ]),
      );
    },
  );
});

describe('bad input', () => {
  test.each(BAD_INPUTS)('%s', async (message, steps) => {
    await expect(started(steps).then((run) => run.send({ key: 1, act: 'use' }))).rejects.toThrow(message);
  });

  test('a migration that throws names the step, the state and the version', async () => {
    const codeWith = (options) =>
      using(
        (ctx) => ctx.valueState('v', options),
        (value) => value.set(null),
      );
    const run = await started(codeWith({}));
    await run.send({ key: 1, act: 'use' });
    await expect(run.restart({ code: codeWith({ version: 2, migrate: (old) => old.sum }) })).rejects.toThrow(
      /Step "step" failed.*The state "v" cannot be migrated from version 1: Cannot read/,
    );
  });
});
