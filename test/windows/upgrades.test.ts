// These tests cover what windows hold when an upgrade changes the job's code.
import {
  countEvictor,
  countTrigger,
  countWindow,
  globalWindow,
  session,
  sideOutput,
  sliding,
  tumbling,
} from 'streamjob';
import { testStep } from 'streamjob/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { upTo } from '../../src/support/lists.js';

const BACKENDS = ['hashmap', 'rocksdb'] as const;
const byUser = (input) => input.keyBy(({ user }) => user);

async function started(code, backend: (typeof BACKENDS)[number] = 'hashmap') {
  const job = await testStep<any, any>(code, { backend });
  onTestFinished(() => job.close());
  return job;
}

const euros = { create: () => 0, add: (sum, { amount }) => sum + amount, merge: (a, b) => a + b };
const cents = {
  create: () => ({ cents: 0, keys: [] }),
  add: (held, { amount }) => ({ ...held, cents: held.cents + 100 * amount }),
  merge: (a, b) => ({ cents: a.cents + b.cents, keys: [...a.keys, ...b.keys] }),
  result: (held, { window }) => `${window.start}: ${held.cents} ${[...new Set(held.keys)].join()}`,
  version: 2,
  migrate: (sum, version, key) =>
    key === 'bob' ? undefined : { cents: 100 * sum, keys: [`${key}@${version}`] },
};

describe.each(BACKENDS)('on %s', (backend) => {
  test.each<[string, (keyed) => any, string[]]>([
    ['tumbling', (keyed) => keyed.window(tumbling(10)), ['0: 500 ada@1', '20: 200 ada@1']],
    ['sliced', (keyed) => keyed.window(sliding(40, 20)), ['-20: 500 ada@1', '0: 700 ada@1', '20: 200 ada@1']],
    ['session', (keyed) => keyed.window(session(10)), ['1: 500 ada@1', '25: 200 ada@1']],
    [
      'triggered',
      (keyed) => keyed.window(tumbling(10)).trigger({ onEnd: () => 'fire' }),
      ['0: 500 ada@1', '20: 200 ada@1'],
    ],
    ['count', (keyed) => keyed.window(countWindow(3)), ['-Infinity: 700 ada@1']],
    ['global', (keyed) => keyed.window(globalWindow()).trigger(countTrigger(3)), ['-Infinity: 700 ada@1']],
  ])('the accumulators of %s windows are migrated once, or dropped', async (_name, windowsOf, expected) => {
    const codeWith = (aggregate) => (input) => windowsOf(byUser(input)).aggregate(aggregate).uid('totals');
    const job = await started(codeWith(euros), backend);
    await job.send({ user: 'ada', amount: 1 }, 1);
    await job.send({ user: 'ada', amount: 2 }, 25);
    await job.send({ user: 'bob', amount: 9 }, 1);
    await job.restart({ code: codeWith(cents), parallelism: 2 });
    await job.crash();
    await job.restart();
    await job.send({ user: 'ada', amount: 4 }, 2);
    await job.end();
    expect(job.take()).toEqual(expected);
  });

  test('a window that is held for late records is migrated, and a lower version is rejected', async () => {
    const codeWith = (aggregate) => (input) =>
      input.windowAll(tumbling(10)).allowedLateness(100).aggregate(aggregate).uid('totals');
    const job = await started(codeWith(euros), backend);
    await job.send({ amount: 1 }, 1);
    await job.watermark(50);
    await job.restart({ code: codeWith(cents) });
    await job.watermark(50);
    await job.send({ amount: 4 }, 2);
    expect(job.take()).toEqual([1, '0: 500 undefined@1']);
    await expect(job.restart({ code: codeWith(euros) })).rejects.toThrow(
      'aggregate, version 2), and is now window',
    );
  });

  const renamed = {
    version: 2,
    migrate: ({ amount }, _version, key) => (amount === 0 ? undefined : { user: key, cents: 100 * amount }),
  };
  const added = (a, b) => ({ ...a, cents: a.cents + b.cents });
  const emitSum = (records, _info, out) => out.emit(records.reduce(added));

  test.each<[string, (keyed, versioning?) => any]>([
    ['process', (keyed, versioning) => keyed.window(tumbling(10)).process(emitSum, versioning)],
    [
      'an evictor',
      (keyed, versioning) => keyed.window(session(10)).evictor(countEvictor(500)).reduce(added, versioning),
    ],
  ])('the records that %s keeps are migrated one by one', async (_name, resultsOf) => {
    const job = await started((input) => resultsOf(byUser(input)).uid('totals'), backend);
    await job.sendAll(
      upTo(200).map((n) => ({ user: 'ada', amount: n % 2 })),
      () => 1,
    );
    await job.restart({ code: (input) => resultsOf(byUser(input), renamed).uid('totals') });
    await job.send({ user: 'ada', cents: 5 }, 2);
    await job.end();
    expect(job.take()).toEqual([{ user: 'ada', cents: 10_005 }]);
  });

  test.each<[string, (keyed, versioning?) => any]>([
    [
      'a window',
      (keyed, versioning) =>
        keyed.window(tumbling(10)).reduce(added, (sum, _info, out) => out.emit(sum), versioning),
    ],
    ['a keyed stream', (keyed, versioning) => keyed.reduce(added, versioning)],
  ])('what the reduce of %s keeps is migrated', async (_name, resultsOf) => {
    const job = await started((input) => resultsOf(byUser(input)).uid('totals'), backend);
    await job.send({ user: 'ada', amount: 1 }, 1);
    await job.restart({ code: (input) => resultsOf(byUser(input), renamed).uid('totals') });
    await job.send({ user: 'ada', cents: 5 }, 2);
    await job.end();
    expect(job.take().at(-1)).toEqual({ user: 'ada', cents: 105 });
  });
});

test('a migration that throws names the step, the version and the key', async () => {
  const codeWith = (aggregate) => (input) =>
    byUser(input).window(tumbling(10)).aggregate(aggregate).uid('totals');
  const job = await started(codeWith(euros));
  await job.send({ user: 'ada', amount: 1 }, 1);
  await expect(job.restart({ code: codeWith({ ...cents, migrate: (sum) => sum.a.b }) })).rejects.toThrow(
    /Step "totals" failed.*cannot be migrated from version 1: Cannot read.* \(at the key "ada"\)/,
  );
});

test.each<[string, (windows) => unknown]>([
  [
    'reduce() has version 2, so its migrate must be a function',
    (windows) => windows.reduce(Math.max, { version: 2 }),
  ],
  [
    'reduce() has a migrate, so give it a version',
    (windows) => windows.reduce(Math.max, { migrate: () => 0 }),
  ],
  ['reduce(): version must be a whole number', (windows) => windows.reduce(Math.max, { version: '2' })],
])('%s', async (message, resultsOf) => {
  await expect(testStep((input): any => resultsOf(byUser(input).window(tumbling(10))))).rejects.toThrow(
    message,
  );
});

test.each<[string, (keyed) => any]>([
  ['tumbling', (keyed) => keyed.window(tumbling(10))],
  ['session', (keyed) => keyed.window(session(9))],
])('a %s window that was forgotten stays closed when the lateness is raised', async (_name, windowsOf) => {
  const tooLate = sideOutput<any>('too late');
  const codeWith = (latenessMs) => (input) => {
    const sums = windowsOf(byUser(input))
      .allowedLateness(latenessMs)
      .lateOutput(tooLate)
      .sum('amount')
      .uid('sums');
    return sums.map(({ sum }) => sum).union(sums.sideOutput(tooLate).map(({ amount }) => `late ${amount}`));
  };
  const job = await started(codeWith(15));
  await job.send({ user: 'ada', amount: 100 }, 1);
  await job.send({ user: 'ada', amount: 200 }, 21);
  await job.watermark(35);
  await job.restart({ code: codeWith(1_000) });
  await job.send({ user: 'ada', amount: 1 }, 2);
  await job.restart({ parallelism: 2 });
  await job.watermark(500);
  await job.send({ user: 'ada', amount: 2 }, 2);
  await job.send({ user: 'ada', amount: 3 }, 21);
  expect(job.take()).toEqual([100, 200, 'late 1', 'late 2', 203]);
});
