import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { tumbling } from '../../src/api/windows/assigners.js';
import { upTo } from '../../src/support/lists.js';
import { collector, faucet, partsOf, resultsOf, startJob } from '../runtime/harness.js';
import { ascending, ledger, numbers, runWithCrashes, UNALIGNED } from './support.js';

const same = (stream) => stream;
const byId = (stream) => stream.keyBy(({ id, left }) => id + left);

/** Each number goes round `n % rounds` times, through `body` and then `back`, and leaves as it came. */
function countdown(stream, { body = same, back = same, rounds = 8 } = {}) {
  return stream
    .map((id) => ({ id, left: id % rounds }))
    .iterate((records) => {
      const counted = body(records).map((record) => ({ id: record.id, left: --record.left }));
      return {
        feedback: back(counted.filter(({ left }) => left >= 0)),
        output: counted.filter(({ left }) => left < 0).map(({ id }) => id),
      };
    });
}

const SHAPES = {
  'in one chain': {},
  'with keyed feedback': { back: byId },
  'with a keyed step': {
    body: (stream) => byId(stream).process(() => ({ onRecord: (record, out) => out.emit(record) })),
  },
  'with an async step': {
    body: (stream) =>
      stream.mapAsync(async (record) => (await delay(1), record), { capacity: 1000, timeout: '1m' }),
    back: (stream) => stream.rebalance(),
  },
  'with a narrower step': { body: (stream) => stream.rescale().map(same).parallelism(1) },
};

describe('a loop', () => {
  test.each(Object.keys(SHAPES))('%s ends once it is empty', async (shape) => {
    const build = (env) => countdown(env.from(numbers(2_000, 2)), SHAPES[shape]);
    expect(ascending(await resultsOf(build, { parallelism: 3 }))).toEqual(upTo(2_000));
  });

  const stop = async (job) => ({ ...(await job.savepoint('stop')), isLast: true });
  test.each([
    [1, 'in one chain', {}],
    [2, 'with keyed feedback', { take: stop }],
    [3, 'with a keyed step', { spec: UNALIGNED }],
    [4, 'with an async step', {}],
    [5, 'with keyed feedback', { spec: UNALIGNED }],
  ])('keeps each record once through restores (seed %i, %s)', async (seed, shape, options) => {
    const define = (env, sink) => void countdown(env.from(numbers(4_000, 3)), SHAPES[shape]).to(sink);
    const { output, snapshots } = await runWithCrashes(define, { seed, ...options });
    expect(ascending(output)).toEqual(upTo(4_000));
    expect(snapshots.flatMap((snapshot) => partsOf(snapshot, 'in-flight', 'iterate'))).not.toEqual([]);
  });

  test('waits for a stream that joins it from outside', async () => {
    const build = (env) => {
      const late = env
        .from(numbers(50))
        .mapAsync(async (id) => (await delay(30), { id, left: 3 }), { timeout: '1m' });
      return countdown(env.from(numbers(0)), { body: (records) => records.union(late) });
    };
    expect(ascending(await resultsOf(build, { parallelism: 2 }))).toEqual(upTo(50));
  });

  const total = (stream) =>
    stream
      .keyBy(() => 'all')
      .window(tumbling('1h'))
      .reduce((a, b) => a + b);
  const waitForTimer = (ctx) => {
    const held = ctx.listState('held');
    return {
      onRecord(record) {
        held.add(record);
        ctx.timers.atEventTime(1_000);
      },
      onTimer(_time, out) {
        for (const record of held.get()) out.emit(record);
        held.clear();
      },
    };
  };

  test.each([
    ['no timers', { back: byId }],
    ['a timer in each round', { body: (stream) => byId(stream).process(waitForTimer) }],
  ])('with %s lets the final watermark out only once it is empty', async (_name, shape) => {
    const build = (env) =>
      total(countdown(env.from(numbers(100)).withWatermarks({ timestamp: () => 0 }), shape));
    expect(await resultsOf(build, { parallelism: 2 })).toEqual([4_950]);
  });

  test('that never empties holds back neither watermarks nor checkpoints', async () => {
    const [source, sink] = [faucet(), collector()];
    const define = (env) => {
      const timed = env.from(source).withWatermarks({ timestamp: same });
      const firsts = timed.iterate((records) => ({
        feedback: records.map(() => -1),
        output: records.filter((time) => time >= 0),
      }));
      firsts
        .keyBy(() => 'all')
        .window(tumbling(10))
        .reduce((a, b) => a + b)
        .to(sink);
    };
    const job = await startJob(define, { parallelism: 2 });
    source.push(1, 2, 25);
    await vi.waitUntil(() => sink.records.length > 0, { timeout: 10_000 });
    expect(sink.records).toEqual([3]);
    expect(partsOf(await job.checkpoint(), 'in-flight')).toHaveLength(1);
  });

  test('runs empty before a drain', async () => {
    const [source, sink] = [faucet(), ledger()];
    const timed = (env) => env.from(source).withWatermarks({ timestamp: () => 0 });
    const define = (env) => void total(countdown(timed(env), { back: byId, rounds: 50 })).to(sink);
    const job = await startJob(define, { parallelism: 2 });
    source.push(...upTo(50));
    await vi.waitUntil(() => job.metrics()[0].recordsIn === 50, { interval: 1, timeout: 10_000 });
    const snapshot = await job.savepoint('drain');
    expect(partsOf(snapshot, 'in-flight')).toEqual([]);
    expect(sink.upToCheckpoint(snapshot.id)).toEqual([1_225]);
  });

  const TEXT = 'x'.repeat(100_000);

  /** Resolves once the source has waited for credit, and read nothing, through 100 turns of the event loop. */
  async function sourceIsHeldBack(job) {
    let [before] = job.metrics();
    let turns = 0;
    const isHeldBack = () => {
      const [now] = job.metrics();
      const hasWaited = now.spentMs.backPressured > before.spentMs.backPressured;
      turns = hasWaited && now.recordsIn === before.recordsIn ? turns + 1 : 0;
      before = now;
      return turns === 100;
    };
    await vi.waitUntil(isHeldBack, { interval: 1, timeout: 10_000 });
  }

  test('reads no input while feedback piles up at another subtask', async () => {
    // The first subtask reads 80 MB, and feeds it all to the second, whose sink is stuck.
    let release;
    const stuck = new Promise((resolve) => (release = resolve));
    const sink = collector();
    const stuckSink = {
      name: 'stuck',
      open: () => ({ write: (ids) => stuck.then(() => sink.open().write(ids)) }),
    };
    const define = (env) => {
      const records = env.from(numbers(800, 1, 2)).map((id) => ({ id, text: TEXT }));
      const ids = records.iterate((all) => ({
        feedback: all
          .filter(({ isBack }) => !isBack)
          .map((record) => ({ ...record, isBack: true }))
          .keyBy(() => 1),
        output: all.filter(({ isBack }) => isBack).map(({ id }) => id),
      }));
      ids.to(stuckSink);
    };
    const job = await startJob(define, { parallelism: 2 });
    await sourceIsHeldBack(job);
    expect(job.metrics()[0].recordsIn).toBeLessThan(400);
    release();
    await job.drained();
    expect(ascending(sink.records)).toEqual(upTo(800));
  });

  test('fails once records multiply beyond its bound', async () => {
    const build = (env) =>
      env
        .from(numbers(1))
        .map(() => TEXT)
        .iterate((texts) => ({
          feedback: texts.flatMap((text) => [text, text]),
          output: texts.filter(() => false),
        }));
    await expect(resultsOf(build)).rejects.toThrow(/"iterate".*More than 64 MiB of feedback/);
  });

  test.each([
    ['no result', () => undefined, 'takes { feedback, output }'],
    ['one stream', same, 'must return { feedback, output }'],
    ['no feedback', (output) => ({ output }), 'a stream as feedback, not undefined'],
    [
      'broadcast feedback',
      (output) => ({ output, feedback: output.broadcast() }),
      'cannot end in broadcast()',
    ],
    ['foreign feedback', (output, other) => ({ output, feedback: other }), 'does not come from that loop'],
    ['a loop inside', (output) => ({ output, feedback: countdown(output) }), 'loops cannot be nested'],
  ])('with %s is refused', async (_name, body, message) => {
    const build = (env) => {
      const source = env.from(numbers(1));
      return source.iterate((records) => body(records, source));
    };
    await expect(resultsOf(build)).rejects.toThrow(message);
  });

  test('may follow another', async () => {
    const build = (env) => countdown(countdown(env.from(numbers(200)), { back: byId }));
    expect(ascending(await resultsOf(build, { parallelism: 2 }))).toEqual(upTo(200));
  });
});
