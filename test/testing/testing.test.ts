import { defineJob, elements, registerCodec, sideOutput, tumbling } from 'streamjob';
import { testJob, testStep } from 'streamjob/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';

async function started(starting) {
  const driver = await starting;
  onTestFinished(driver.close);
  return driver;
}

function counting(stateName = 'count') {
  return (words) =>
    words
      .keyBy((word) => word)
      .process((ctx) => {
        const count = ctx.valueState(stateName);
        return {
          onRecord(_word, out) {
            count.set((count.get() ?? 0) + 1);
            out.emit([ctx.key, count.get()]);
          },
        };
      });
}

describe('testStep', () => {
  test('a window fires at the watermark that the test gives', async () => {
    const sums = await started(
      testStep((input) =>
        input
          .keyBy(() => 'all')
          .window(tumbling(10))
          .sum(),
      ),
    );
    await sums.send(5, 1);
    await sums.watermark(8);
    expect(sums.take()).toEqual([]);
    await sums.watermark(9);
    expect(sums.take()).toEqual([{ key: 'all', start: 0, end: 10, sum: 5 }]);
  });

  test('the clock fires each timer at its own time, also those that timers set', async () => {
    const ticks = await started(
      testStep((input) =>
        input.keyBy(String).process((ctx) => ({
          onRecord: (time) => ctx.timers.atProcessingTime(time),
          onTimer(time, out) {
            out.emit(ticks.now);
            ctx.timers.atProcessingTime(time + 100);
          },
        })),
      ),
    );
    await ticks.send(50);
    await ticks.advanceClock(260);
    expect([ticks.records, ticks.now]).toEqual([[50, 150, 250], 260]);
  });

  test('a crash takes back the output since the checkpoint, and sends its input again', async () => {
    const counts = await started(testStep(counting()));
    await counts.sendAll(['a', 'b']);
    await counts.checkpoint();
    await counts.send('a');
    await counts.crash({ parallelism: 3 });
    await counts.send('a');
    expect(counts.records.join(' ')).toBe('a,1 b,1 a,2 a,3');
  });

  test('code that has no place for the state is rejected, and the old code runs on', async () => {
    const counts = await started(testStep(counting()));
    await counts.send('a');
    await expect(counts.restart({ code: counting('renamed') })).rejects.toThrow(
      /"count".*no longer declared/,
    );
    await counts.send('a');
    expect(counts.records.at(-1)).toEqual(['a', 2]);
  });

  test('a failure names the step, and a crash recovers from it', async () => {
    let isBroken = true;
    const fragile = (n) => (isBroken ? JSON.parse('{') : n);
    const steps = await started(testStep((input) => input.map(fragile).name('parse')));
    await expect(steps.send(1)).rejects.toThrow(/Step "parse" failed at test\/testing/);
    isBroken = false;
    await steps.crash();
    expect(steps.records).toEqual([1]);
  });

  test('a real sink commits at each checkpoint, once', async () => {
    const committed = [];
    const sink = {
      name: 'staged',
      open() {
        const written = [];
        return { write: (records) => written.push(...records), prepare: () => written.splice(0) };
      },
      commit: (pending) => void committed.push(...pending),
    };
    const steps = await started(testStep((input) => input.to(sink)));
    await steps.send(1);
    await steps.checkpoint();
    await steps.send(2);
    expect(committed).toEqual([1]);
    await steps.crash();
    await steps.end();
    expect(committed).toEqual([1, 2]);
  });

  test('an unused second input gets no warning, while an unused step of the test does', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    await started(testStep((first, _second) => (first.filter(Boolean), first)));
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining('the stream that filter() returns'), 'StreamJobWarning'],
    ]);
  });

  test('side outputs and a second input', async () => {
    const odd = sideOutput('odd');
    const split = () => ({ onRecord: (n, out) => (n % 2 ? out.emitTo(odd, n) : out.emit(n)) });
    const steps = await started(
      testStep((left, right) => left.union(right).keyBy(String).process(split), { sideOutputs: [odd] }),
    );
    await steps.send(1);
    await steps.second.sendAll([2, 3]);
    expect([steps.records, steps.sideOutput(odd).records]).toEqual([[2], [1, 3]]);
    expect(() => steps.sideOutput(sideOutput('other'))).toThrow(/list it in the sideOutputs/);
  });

  test.each([
    [{ parallelism: 0 }, /parallelism/],
    [{ backend: 'disk' }, /stateBackend.type/],
    [{ paralelism: 2 }, /Did you mean "parallelism"/],
    [{ now: Number.NaN }, /now must be whole milliseconds/],
  ])('rejects %o', async (options, message) => {
    await expect(testStep((input) => input, options)).rejects.toThrow(message);
  });
});

describe('testJob', () => {
  const job = defineJob('sums', (env) => {
    const times = env.from(elements([])).withWatermarks({ timestamp: Number, idleness: '1s' });
    const quiet = env.from(elements([])).uid('quiet').withWatermarks({ timestamp: Number, idleness: '1s' });
    times
      .union(quiet)
      .keyBy(() => env.param('key'))
      .window(tumbling(10))
      .sum()
      .print();
  });

  test('warns of an unread parameter, but not of one that a step reads later', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    await started(testJob(job, { params: { key: 'k', kye: 'k' } }));
    expect(warn.mock.calls).toEqual([[expect.stringContaining('the parameter kye'), 'StreamJobWarning']]);
  });

  test("runs the job's own watermarks and idleness, at any parallelism", async () => {
    const sums = await started(testJob(job, { params: { key: 'k' }, parallelism: 2 }));
    await sums.advanceClock(900);
    await sums.input('elements').sendAll([1, 2, 25]);
    expect(sums.output().take()).toEqual([]);
    await sums.advanceClock(400);
    expect(sums.output().take()).toEqual([{ key: 'k', start: 0, end: 10, sum: 3 }]);
    await sums.advanceClock('1m');
    expect(sums.output().take()).toEqual([]);
    await sums.input('quiet').watermark(29);
    expect(sums.output().take()).toEqual([{ key: 'k', start: 20, end: 30, sum: 25 }]);
    expect(() => sums.input()).toThrow('The job has several sources. Name one of "elements", "quiet".');
  });
});

describe('keys and values', () => {
  test('tuples are keys by value, and no string is mistaken for one', async () => {
    const keys = [['a', 1], ['a', '1'], ['a', 1n], ['a:1'], [], '\uffffs1:an1:1', '\uffff', [true, 'true']];
    const counts = await started(testStep(counting(), { parallelism: 2 }));
    for (const key of keys) await counts.send(key);
    await counts.restart({ parallelism: 3 });
    for (const key of keys) await counts.send(key);
    expect(counts.records).toEqual([1, 2].flatMap((count) => keys.map((key) => [key, count])));
    await expect(counts.send(['a', null])).rejects.toThrow('Part 1 of a key is null');
  });

  class Money {
    #cents;
    constructor(cents) {
      this.#cents = cents;
    }
    get cents() {
      return this.#cents;
    }
  }
  registerCodec(Money, { name: 'money', encode: ({ cents }) => cents, decode: (cents) => new Money(cents) });

  test('a class with a codec survives edges, state and a restore', async () => {
    const previous = (ctx) => {
      const last = ctx.valueState('last');
      return {
        onRecord(record, out) {
          if (last.get()) out.emit(last.get());
          last.set(record);
        },
      };
    };
    const steps = await started(testStep((input) => input.keyBy(() => 0).process(previous)));
    await steps.send({
      prices: new Map([['tea', [new Money(5n)]]]),
      lookalike: { $class: 'money', value: 1 },
    });
    await steps.restart();
    await steps.send({});
    const [{ prices, lookalike }] = steps.records;
    expect(prices.get('tea')[0]).toBeInstanceOf(Money);
    expect([prices.get('tea')[0].cents, lookalike]).toEqual([5n, { $class: 'money', value: 1 }]);

    await expect(steps.send({ price: new (class Euros extends Money {})(1) })).rejects.toThrow(
      /field price is an instance of Euros.*registerCodec/,
    );
    const codec = { name: 'money', encode: String, decode: (href) => new URL(href) };
    expect(() => registerCodec(URL, codec)).toThrow('the name "money" is taken by Money');
  });
});
