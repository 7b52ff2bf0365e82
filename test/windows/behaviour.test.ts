import {
  countEvictor,
  countTrigger,
  countWindow,
  earlyTrigger,
  globalWindow,
  purging,
  session,
  sideOutput,
  sliding,
  timeEvictor,
  tumbling,
} from 'streamjob';
import { testStep } from 'streamjob/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { buildGraph } from '../../src/api/job.js';
import { defineJob } from '../../src/define-job.js';
import { takeJobWarnings } from '../../src/api/warnings.js';
import { planJob } from '../../src/graph/planner.js';
import { elements } from '../../src/index.js';

const late = sideOutput<any>('late');
const keyed = (stream) => stream.keyBy(() => 'key');
const listed = (records, { window, firing }, out) => out.emit([window.start, window.end, firing, records]);
const itself = (time) => time;

async function started(steps, options = {}): Promise<any> {
  const step = await testStep(steps, options);
  onTestFinished(() => step.close());
  return step;
}

test('records of one key within the gap are one session, however they are batched', async () => {
  const step = await started((times) =>
    keyed(times)
      .window(session(1000))
      .sum(() => 1),
  );
  for (let run = 0; run < 200; run++) {
    const start = run * 10_000;
    let batch: number[] = [];
    for (let index = 0; index < 10; index++) {
      batch.push(start + index);
      // The bits of this number say where a batch ends, and differ in every run.
      if (index < 9 && (((run * 37) >> index) & 1) === 0) continue;
      await step.sendAll(batch, itself);
      batch = [];
    }
    await step.watermark(start + 5000);
    expect(step.take()).toEqual([{ key: 'key', start, end: start + 1009, sum: 10 }]);
  }
});

test.each([
  ['sliced', (windows) => windows.sum()],
  ['listed', (windows) => windows.process(listed)],
  ['triggered', (windows) => windows.trigger(countTrigger(1)).sum()],
])(
  'a record too late for all its %s windows goes to the late output, and leaves no state',
  async (_, fold) => {
    const steps = (times) => fold(keyed(times).window(sliding(10, 5)).lateOutput(late));
    const step = await started(steps, { sideOutputs: [late] });
    await step.watermark(100);
    await step.send(3, 3);
    expect(step.sideOutput(late).take()).toEqual([3]);
    await expectNoState(step);
    await step.end();
    expect(step.records).toEqual([]);
  },
);

/** Code whose step has another uid fits only a checkpoint that holds nothing. */
function expectNoState(step) {
  const code = (times, _second) => keyed(times).window(tumbling(1)).lateOutput(late).sum().uid('other');
  return step.restart({ code });
}

test.each([
  ['slices', (keys) => keys.window(sliding(10, 3)).allowedLateness(5)],
  ['sessions', (keys) => keys.window(session(5)).allowedLateness(5).trigger(earlyTrigger(2))],
  ['clock timers', (keys) => keys.window(sliding(10, 3)).trigger(earlyTrigger('1h', { time: 'processing' }))],
  ['count windows', (keys) => keys.window(countWindow(3))],
])('%s leave no state behind', async (_, windowsOf) => {
  const step = await started((times) => windowsOf(keyed(times)).sum());
  await step.sendAll([1, 20, 8, 4], itself);
  await expect(expectNoState(step)).rejects.toThrow('It holds the state');
  await step.watermark(12);
  await step.sendAll([11, 16], itself);
  await step.watermark(100);
  await expectNoState(step);
});

test('a left record that has had a partner is not emitted again as unmatched', async () => {
  const step = await started((left, right) =>
    keyed(left)
      .intervalJoin(keyed(right))
      .between(-10, 10)
      .leftOuter((a, b) => [a, b]),
  );
  await step.send('left', 0);
  await step.second.send('right', 5);
  await step.watermark(100);
  await step.second.watermark(100);
  expect(step.records).toEqual([['left', 'right']]);
  await expectNoState(step);
});

test('a window join gives every pair of a window that has more than a batch of them', async () => {
  const step = await started((left, right) =>
    keyed(left)
      .join(keyed(right))
      .window(tumbling(10))
      .inner((a, b) => a * 60 + b),
  );
  const numbers = Array.from({ length: 60 }, (_, index) => index);
  await step.sendAll(numbers, () => 1);
  await step.second.sendAll(numbers, () => 1);
  await step.end();
  expect(step.records).toEqual(Array.from({ length: 3600 }, (_, index) => index));
});

test('an event-time window fires early by the clock, then on time, then late', async () => {
  const trigger = earlyTrigger('1s', { time: 'processing' });
  const step = await started((times) =>
    keyed(times).window(tumbling(10)).allowedLateness(5).trigger(trigger).process(listed),
  );
  await step.send(1, 1);
  await step.advanceClock(999);
  expect(step.take()).toEqual([]);
  await step.restart();
  await step.advanceClock(1);
  expect(step.take()).toEqual([[0, 10, 'early', [1]]]);
  await step.watermark(9);
  await step.advanceClock('5s');
  await step.send(2, 2);
  expect(step.take()).toEqual([
    [0, 10, 'on-time', [1]],
    [0, 10, 'late', [1, 2]],
  ]);
});

test('a processing-time window fires early in its own time, and once at its end', async () => {
  const windows = tumbling(30, { time: 'processing' });
  const step = await started((words) =>
    keyed(words).window(windows).trigger(earlyTrigger(10)).process(listed),
  );
  await step.send('a');
  await step.advanceClock(100);
  expect(step.take().map(([, , firing]) => firing)).toEqual(['early', 'early', 'on-time']);
});

test('a global window that fires early fires once more when the input ends', async () => {
  const step = await started((times) => keyed(times).window(globalWindow()).trigger(earlyTrigger(10)).sum());
  await step.sendAll([1, 2], itself);
  await step.watermark(10);
  await step.send(12, 12);
  await step.end();
  expect(step.records.map(({ sum }) => sum)).toEqual([3, 15]);
});

test('a tuple key reaches the trigger and the function as a tuple', async () => {
  const step = await started((times) =>
    times
      .keyBy((time) => ['a', time])
      .window(session(5))
      .trigger({ onEnd: ({ key }) => (key[1] === 2 ? 'fire' : 'continue') })
      .sum(),
  );
  await step.sendAll([1, 2], itself);
  await step.end();
  expect(step.records).toEqual([{ key: ['a', 2], start: 2, end: 7, sum: 2 }]);
});

describe('an upgrade', () => {
  const count = { create: () => 0, add: (total) => total + 1 };
  const merging = { ...count, merge: (a, b) => a + b };
  const upgraded = async (before, after) => {
    const step = await started((times) => before(keyed(times)));
    await step.sendAll([1, 7], itself);
    await step.watermark(6);
    await step.restart({ code: (times) => after(keyed(times)) });
    await step.send(8, 8);
    await step.end();
    return step;
  };
  const slide = (keys) => keys.window(sliding(10, 5));
  const sessions = (keys, gap) => keys.window(session(gap));

  test.each([
    [
      'adds lateness',
      (k) => slide(k).aggregate(merging),
      (k) => slide(k).allowedLateness(9).aggregate(merging),
      [1, 3, 2],
    ],
    ['adds merge', (k) => slide(k).aggregate(count), (k) => slide(k).aggregate(merging), [1, 3, 2]],
    [
      'changes the gap',
      (k) => sessions(k, 2).aggregate(merging),
      (k) => sessions(k, 9).aggregate(merging),
      [1, 2],
    ],
    [
      'takes lateness from sessions',
      (k) => sessions(k, 2).allowedLateness(50).aggregate(merging),
      (k) => sessions(k, 2).aggregate(merging),
      [1, 2],
    ],
  ])('that %s carries the windows over', async (_, before, after, counts) => {
    const step = await upgraded(before, after);
    expect(step.records).toEqual(counts);
    await expectNoState(step);
  });

  test.each([
    [
      'adds a trigger',
      (k) => slide(k).sum(),
      (k) => slide(k).trigger(earlyTrigger(1)).sum(),
      'sum, early trigger',
    ],
    [
      'adds an evictor',
      (k) => sessions(k, 5).sum(),
      (k) => sessions(k, 5).evictor(countEvictor(1)).sum(),
      'evictor',
    ],
    [
      'swaps the trigger',
      (k) => slide(k).trigger(earlyTrigger(1)).sum(),
      (k) => slide(k).trigger(countTrigger(2)).sum(),
      'count trigger',
    ],
    [
      'changes the slide',
      (k) => slide(k).sum(),
      (k) => k.window(sliding(10, 2)).sum(),
      'sliding 10ms by 2ms',
    ],
    ['removes merge', (k) => slide(k).aggregate(merging), (k) => slide(k).aggregate(count), '"slices"'],
    [
      'drops held windows',
      (k) => slide(k).allowedLateness(9).sum(),
      (k) => slide(k).sum(),
      '"ended-windows"',
    ],
  ])('that %s is rejected', async (_, before, after, reason) => {
    await expect(upgraded(before, after)).rejects.toThrow(reason);
  });
});

describe('bad input', () => {
  const planned = (steps) => () => {
    const job = defineJob('bad', (env) => {
      const untimed = env.from(elements([1]));
      steps(keyed(untimed.withWatermarks({ timestamp: itself })), untimed).print();
    });
    planJob(buildGraph(job, {}), { parallelism: 2, maxParallelism: 128 });
  };
  const any = (value): any => value;
  const tens = (keys) => keys.window(tumbling(10));
  const fire = () => 'fire';

  test.each<[(keys: any, untimed: any) => unknown, string]>([
    [() => sliding('1m', 0), 'sliding(): the slide must be at least 1ms'],
    [() => sliding('1m', any(undefined)), 'sliding(): the slide must be a duration'],
    [() => sliding('1m', '5s', { offset: '-5s' }), 'offset must be shorter than the slide'],
    [() => sliding('1d', 1), 'the limit is 100000'],
    [() => session(0), 'session(): the gap must be at least 1ms'],
    [() => session(5, any({ offset: 1 })), 'leave out the offset'],
    [() => session(5, any({ time: 'wall' })), "time must be 'event' or 'processing'"],
    [() => countWindow(1.5), 'countWindow(): the size must be a whole number'],
    [() => countTrigger(0), 'countTrigger(): the count must be'],
    [() => earlyTrigger(1, any({ tme: 'event' })), 'Did you mean "time"?'],
    [() => purging(any(undefined)), 'purging() takes {'],
    [() => timeEvictor(1, any({ when: 'never' })), "when must be 'before' or 'after'"],
    [(keys) => keys.window('5m'), "window() takes windows such as tumbling('5m')"],
    [(keys) => keys.window(globalWindow()).sum(), 'globalWindow() never fires by itself'],
    [(keys) => keys.window(countWindow(2)).trigger(countTrigger(1)), 'countWindow() takes no trigger'],
    [(keys) => keys.window(countWindow(2)).lateOutput(late), 'No record is late for these'],
    [(keys) => keys.window(session(1, { time: 'processing' })).allowedLateness(1), 'end in event time'],
    [(keys) => keys.window(session(1)).aggregate({ create: fire, add: fire }), 'the aggregate needs merge'],
    [(keys) => keys.window(session(1)).trigger({ create: fire, onEnd: fire }), 'with state needs merge'],
    [(keys) => tens(keys).allowedLateness(-1), 'allowedLateness() must be a duration'],
    [(keys) => tens(keys).lateOutput('late'), "takes what sideOutput('name') returns"],
    [(keys) => tens(keys).trigger({ onElement: fire }), 'trigger() has no option "onElement"'],
    [(keys) => tens(keys).trigger({ onTimer: fire }), 'would never fire'],
    [(keys) => tens(keys).trigger({ onEnd: async () => 'fire' }), 'onEnd must not be async'],
    [(keys) => tens(keys).trigger({ onEnd: fire }).trigger({ onEnd: fire }), 'called twice'],
    [(keys) => tens(keys).evictor({}), 'evictor() needs before or after'],
    [(keys) => tens(keys).reduce(fire, 5), 'The second argument of reduce() must be a function'],
    [(keys) => keys.windowAll(tumbling(1)).sum().parallelism(2), 'windowAll() runs in one subtask'],
    [(keys) => keys.intervalJoin(keys).between(5, -5), 'no time lies between 5 and -5'],
    [(keys) => keys.intervalJoin(keys).between(0, 0, { excludeLower: true }), 'no time lies between'],
    [(keys) => keys.intervalJoin(keys).between(0, 1, { excludeUpper: 1 }), 'must be true or false'],
    [(keys) => keys.intervalJoin(keys).between(0, 1).inner(), 'inner() must be a function'],
    [
      (keys, untimed) => keys.intervalJoin(keyed(untimed)).between(0, 1).inner(fire),
      'right records have no time',
    ],
    [
      (keys, untimed) => keyed(untimed).join(keys).window(session(1)).inner(fire),
      'left records have no time',
    ],
    [(_, untimed) => keyed(untimed).window(session(1)).sum(), 'its records have no time'],
  ])('is rejected before the job runs: %$', (steps, message) => {
    // The half-built job's warnings would otherwise be shown for the next test's job.
    onTestFinished(() => void takeJobWarnings());
    expect(planned(steps)).toThrow(message);
  });

  test.each<[(keys: any) => any, string]>([
    [(keys) => keys.window(session(() => 0)), "a record's gap must be at least 1ms"],
    [(keys) => tens(keys).trigger({ onRecord: () => 'FIRE' }), 'The trigger returned "FIRE"'],
    [(keys) => tens(keys).trigger({ onRecord: (_, ctx) => ctx.timers.atEventTime(1) }), 'needs an onTimer'],
    [(keys) => tens(keys).trigger({ onRecord: (_, ctx) => void (ctx.state = 1) }), 'needs create()'],
    [(keys) => tens(keys).evictor({ before: () => {} }), "The evictor's before() returned undefined"],
    [
      (keys) => tens(keys).evictor({ after: (all) => all.map(({ record }) => record) }),
      'the { record, time }',
    ],
  ])('fails the job with one sentence: %$', async (windowsOf, message) => {
    const step = await started((times) => windowsOf(keyed(times)).sum());
    await expect(step.send(1, 1).then(step.end)).rejects.toThrow(message);
  });
});
