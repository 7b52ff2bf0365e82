import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { buildGraph } from '../../src/api/job.js';
import { defineJob } from '../../src/define-job.js';
import { policyOf } from '../../src/config/policy.js';
import { resolveSettings } from '../../src/config/resolve/resolve.js';
import { digestOfWork } from '../../src/controller/lifecycle/identity.js';
import { planJob } from '../../src/graph/planner.js';
import { statesHeldIn, stateIncompatibilities } from '../../src/runtime/jobmanager/decide/state-check.js';
import { declaredStates } from '../../src/runtime/operators/declared-states.js';
import { Slicer } from '../../src/runtime/taskmanager/input/slicer.js';
import { upTo } from '../../src/support/lists.js';
import { partsOf, startJob } from '../runtime/harness.js';
import { ascending, ledger, numbers, runWithCrashes, UNALIGNED } from './support.js';

const KEYS = 12;

/** Fails unless each key's numbers come in order, each once. */
const inOrder = (ctx) => {
  const last = ctx.valueState('last');
  return {
    onRecord(record, out) {
      const expected = (last.get() ?? ctx.key - KEYS) + KEYS;
      if (record.n !== expected || record.seen) throw new Error(`${record.n} came instead of ${expected}`);
      last.set(record.n);
      record.seen = true;
      out.emit({ n: record.n });
    },
  };
};

/** A running job whose sink is far slower than its source. */
async function congested(route, spec = UNALIGNED, parallelism = 2) {
  const sink = ledger(5);
  const define = (env, to = sink) =>
    void route(env.from(numbers(30_000)).uid('numbers').parallelism(1))
      .to(to)
      .uid('out');
  const job = await startJob(define, { parallelism, spec });
  await vi.waitUntil(() => sink.upToCheckpoint().length > 0, { interval: 1, timeout: 10_000 });
  return { job, sink, define };
}

describe('unaligned checkpoints', () => {
  test.each([1, 2, 3, 4])('keep each record once and in order per key (seed %i)', async (seed) => {
    const count = 12_000;
    const define = (env, sink) => {
      const checked = (stream, uid) =>
        stream
          .keyBy(({ n }) => n % KEYS)
          .process(inOrder)
          .uid(uid);
      const records = env.from(numbers(count, 3)).map((n) => ({ n }));
      const last = checked(checked(records, 'first'), 'second').map(({ n }) => n);
      const spread = [last.rebalance(), last.global(), last.rescale(), last.rebalance()][seed - 1];
      spread.to(sink);
    };
    const spec = { checkpoints: { unaligned: true, alignedTimeout: seed === 4 ? 2 : 0 } };
    const { output, snapshots } = await runWithCrashes(define, { seed, spec });
    expect(ascending(output)).toEqual(upTo(count));
    expect(snapshots.flatMap((snapshot) => partsOf(snapshot, 'in-flight'))).not.toEqual([]);
  });

  test('pass a sender that will never get credit again, and the excess does not grow', async () => {
    let release;
    const stuck = new Promise((resolve) => (release = resolve));
    const lookUp = async (n) => (await stuck, n);
    const define = (env) =>
      void env
        .from(numbers(100_000))
        .rebalance()
        .flatMap((n) => [n, n, n])
        .rebalance()
        .mapAsync(lookUp, { capacity: 1, timeout: '1m' })
        .to(ledger());
    const job = await startJob(define, { spec: UNALIGNED });
    const readAfter = async (checkpoints) => {
      for (let taken = 0; taken < checkpoints; taken++) await job.checkpoint();
      return job.metrics()[0].recordsIn;
    };
    const read = await readAfter(10);
    expect(await readAfter(10)).toBe(read);
    expect(read).toBeLessThan(10_000);
    release();
  });

  test.each([
    ['a savepoint', (stream) => stream.rebalance(), (job) => job.savepoint(), UNALIGNED],
    ['a stop', (stream) => stream.rebalance(), (job) => job.checkpoint('stop'), UNALIGNED],
    ['a broadcast edge', (stream) => stream.broadcast(), (job) => job.checkpoint(), UNALIGNED],
    ['a custom edge', (stream) => stream.partition(() => 0), (job) => job.checkpoint(), UNALIGNED],
    [
      'a checkpoint within the aligned timeout',
      (stream) => stream.rebalance(),
      (job) => job.checkpoint(),
      { checkpoints: { unaligned: true, alignedTimeout: '1h' } },
    ],
  ])('%s stays aligned', async (_name, route, take, spec) => {
    const { job } = await congested(route, spec);
    expect(partsOf(await take(job), 'in-flight')).toEqual([]);
  });

  test('reach a step that is chained at the new parallelism', async () => {
    const { job, sink, define } = await congested((stream) => stream);
    const from = await job.checkpoint();
    await job.cancel();
    expect(partsOf(from, 'in-flight')).not.toEqual([]);

    const rest = ledger();
    await (await startJob((env) => define(env, rest), { parallelism: 1, from })).drained();
    expect(ascending([...sink.upToCheckpoint(from.id), ...rest.upToCheckpoint()])).toEqual(upTo(30_000));
  });

  test('are refused by a job that lacks the edge, or if their file is damaged', async () => {
    const { job, define } = await congested((stream) => stream.rebalance());
    const from = await job.checkpoint();
    await job.cancel();

    const misfitsWith = (route, options?) => {
      const edited = (env) =>
        void route(env.from(numbers(1)).uid('numbers'))
          .to(ledger())
          .uid('out');
      const plan = planJob(buildGraph(defineJob('test', edited), {}), { parallelism: 3, maxParallelism: 64 });
      return stateIncompatibilities(
        { plan, states: plan.steps.map(declaredStates) },
        statesHeldIn(from.metadata, options),
      );
    };
    const refusal = [expect.stringContaining('records on their way to the step "out", from "numbers"')];
    expect(misfitsWith((stream) => stream.rescale())).toEqual([]);
    expect(misfitsWith((stream) => stream.map(String))).toEqual(refusal);
    expect(misfitsWith((stream) => stream.keyBy(Number))).toEqual(refusal);
    expect(misfitsWith((stream) => stream.broadcast())).toEqual(refusal);
    expect(misfitsWith((stream) => stream.map(String), { inFlight: false })).toEqual([]);

    const path = `${from.folder}/${partsOf(from, 'in-flight')[0].files[0].name}`;
    const bytes = readFileSync(path);
    bytes[bytes.length - 1] ^= 1;
    writeFileSync(path, bytes);
    await expect(startJob(define, { parallelism: 2, from })).rejects.toThrow(/in-flight.* is damaged/);
  });
});

describe('slices', () => {
  const sizeFor = (costOf, slicer = new Slicer()) => {
    for (let slice = 0; slice < 20; slice++) slicer.record(slicer.size, costOf(slicer.size));
    return slicer.size;
  };

  test('are small for a slow function, and whole batches for a quick one', () => {
    expect(sizeFor((records) => records)).toBe(10);
    expect(sizeFor((records) => records / 1_000)).toBe(1_024);
  });

  test('are whole batches where each costs the same, also if that begins later', () => {
    const slicer = new Slicer();
    sizeFor(() => 0, slicer);
    expect(sizeFor(() => 100, slicer)).toBe(1_024);
  });
});

describe('the settings', () => {
  const resolved = (checkpoints) =>
    resolveSettings([
      { origin: 'spec', values: { job: { entry: 'a.ts' }, storage: { path: '/a' }, checkpoints } },
    ]).settings;

  test.each([
    [{ unaligned: true, mode: 'at-least-once' }, 'needs checkpoints.mode exactly-once'],
    [{ unaligned: true, maxConcurrent: 2 }, 'needs checkpoints.maxConcurrent 1'],
    [{ alignedTimeout: '1s' }, 'Set checkpoints.unaligned to true'],
  ])('%j are refused', (checkpoints, message) => {
    expect(() => resolved(checkpoints)).toThrow(message);
  });

  test('take an upgrade, and leave the digests of other jobs as they were', () => {
    const all = [{}, { unaligned: true }, { unaligned: true, alignedTimeout: '1s' }];
    expect(new Set(all.map((checkpoints) => digestOfWork({ checkpoints }, {}))).size).toBe(3);
    expect(digestOfWork({ checkpoints: { unaligned: false } }, {})).toBe(digestOfWork({}, {}));
    expect(policyOf(resolved(all[2]))).toEqual(policyOf(resolved({})));
  });
});
