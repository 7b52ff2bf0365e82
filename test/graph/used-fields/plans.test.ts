import { afterEach, describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import { buildGraph } from '../../../src/api/job.js';
import { skippingUnusedFields } from '../../../src/api/skipping-sources.js';
import { planJob } from '../../../src/graph/planner.js';
import * as api from '../../../src/index.js';

const ALL = undefined;
const { countEvictor, countTrigger, countWindow, elements, purging, session, sideOutput, tumbling } = api;
const side = sideOutput('side');
const skipping = skippingUnusedFields({ ...elements([]), open: (context) => elements([]).open(context) });

afterEach(() => void vi.unstubAllEnvs());

function planOf(define, { unaligned = false, source = skipping } = {}) {
  const job = api.defineJob('test', (env) => void define(env.from(source), env));
  return planJob(buildGraph(job, {}), { parallelism: 2, maxParallelism: 8, checkpoints: { unaligned } });
}

/** Returns the used fields of the first source, and then those of each edge. */
function usedBy(define, options?) {
  const { steps, edges } = planOf(define, options);
  return [steps[0], ...edges].map(({ usedFields }) => usedFields?.join(' '));
}

const keyed = (s) => s.keyBy((r) => r.k);
const timed = (s) => keyed(s.withWatermarks({ timestamp: (r) => r.at }));
const windows = (s) => timed(s).window(tumbling('1s'));
const printA = (s) => s.map((r) => r.a).print();
const emitA = () => ({ onRecord: (r, out) => out.emit(r.a) });
const passOn = () => ({ onRecord: (r, out) => r.b && out.emit(r) });
const keepB = (s) => s.filter((r) => r.b);

describe('the used fields of a source and its edges', () => {
  it.each([
    ['a map', printA, ['a']],
    ['a flatMap', (s) => s.flatMap((r) => r.a).print(), ['a']],
    ['a filter and a map', (s) => printA(keepB(s)), ['a b']],
    ['a filter and a sink', (s) => keepB(s).print(), [ALL]],
    ['two branches', (s) => [printA(s), printA(keepB(s))], ['a b']],
    ['a branch to a sink', (s) => [keyed(s).sum('a').print(), s.print()], [ALL, 'a']],
    ['a union', (s) => printA(s.union(keepB(s))), ['a b', 'a', 'a']],
    ['a partitioner', (s) => printA(s.partition((r) => r.p)), ['a p', 'a']],
    ['a key function that is not understood', (s) => s.keyBy(JSON.stringify).sum('a').print(), [ALL, 'a']],
    [
      'a running sum of a function',
      (s) =>
        keyed(s)
          .sum((r) => r.a * r.b)
          .print(),
      ['a b k', 'a b'],
    ],
    ['a running sum of the records', (s) => keyed(s).sum().print(), [ALL, ALL]],
    ['a sum of an inherited name', (s) => keyed(s).sum('valueOf').print(), [ALL, ALL]],
    ['maxBy', (s) => printA(keyed(s).maxBy('a')), [ALL, ALL]],
    ['reduce', (s) => printA(keyed(s).reduce((x, y) => ({ a: x.a + y.a }))), [ALL, ALL]],
    ['mapAsync', (s) => s.mapAsync(async (r) => r.a).print(), [ALL]],
    ['a handler', (s) => keyed(s).process(emitA).print(), ['a k', 'a']],
    ['a handler that emits to a map', (s) => printA(keyed(s).process(passOn)), ['a b k', 'a b']],
    ['a handler that emits to a sink', (s) => keyed(s).process(passOn).print(), [ALL, ALL]],
    ["a window's sum", (s) => windows(s).sum('a').print(), ['a at k', 'a']],
    [
      'a count of records',
      (s) =>
        windows(s)
          .sum(() => 1)
          .print(),
      ['at k', ''],
    ],
    [
      'an aggregate',
      (s) =>
        windows(s)
          .aggregate({ create: () => 0, add: (n, r) => n + r.a })
          .print(),
      ['a at k', 'a'],
    ],
    ['windowAll', (s) => timed(s).windowAll(tumbling('1s')).sum('a').print(), ['a at', 'a', ALL]],
    ['a count window', (s) => keyed(s).window(countWindow(2)).sum('a').print(), ['a k', 'a']],
    ['a sliding count window', (s) => keyed(s).window(countWindow(2, 1)).sum('a').print(), [ALL, ALL]],
    ['an evictor', (s) => windows(s).evictor(countEvictor(2)).sum('a').print(), [ALL, ALL]],
    ["a window's reduce", (s) => printA(windows(s).reduce((x, y) => ({ a: x.a + y.a }))), [ALL, ALL]],
    [
      "a window's process",
      (s) =>
        windows(s)
          .process(() => undefined)
          .print(),
      [ALL, ALL],
    ],
    ['a fixed gap', (s) => timed(s).window(session('1s')).sum('a').print(), ['a at k', 'a']],
    [
      'a gap function',
      (s) =>
        timed(s)
          .window(session((r) => r.gap))
          .sum('a')
          .print(),
      [ALL, ALL],
    ],
    [
      'a built-in trigger',
      (s) =>
        windows(s)
          .trigger(purging(countTrigger(2)))
          .sum('a')
          .print(),
      ['a at k', 'a'],
    ],
    [
      'a trigger',
      (s) =>
        windows(s)
          .trigger(purging({ onRecord: (r) => r.t }))
          .sum('a')
          .print(),
      ['a at k t', 'a t'],
    ],
    [
      'a trigger that stores',
      (s) =>
        windows(s)
          .trigger({ onRecord: (r, c) => void (c.state = r) })
          .sum('a')
          .print(),
      [ALL, ALL],
    ],
    [
      'late records to a sink',
      (s) => windows(s).lateOutput(side).sum('b').sideOutput(side).print(),
      [ALL, ALL],
    ],
    [
      'late records to a map',
      (s) => printA(windows(s).lateOutput(side).sum('b').sideOutput(side)),
      ['a at b k', 'a b'],
    ],
    [
      'a window join',
      (s) =>
        timed(s)
          .join(timed(s))
          .window(tumbling('1s'))
          .inner(() => 1)
          .print(),
      [ALL, ALL, ALL],
    ],
  ])('follow from %s', (_name, define, expected) => {
    expect(usedBy(define)).toEqual(expected);
  });

  it('tell two inputs apart', () => {
    const two = () => ({ onFirst: (r) => r.a, onSecond: (r) => r.b });
    const broadcast = () => ({ onRecord: (r) => r.a, onBroadcast: (r) => r.b });
    expect(usedBy((s) => s.connect(s).process(two).print())).toEqual(['a b', 'a', 'b']);
    expect(usedBy((s) => s.connect(s.broadcast()).process(broadcast).print())).toEqual(['a b', 'a', 'b']);
  });

  it('are all in and before a loop, whose feedback is stored', () => {
    const body = (s) => ({ feedback: s.rebalance().map((r) => ({ a: r.a })), output: s });
    const used = usedBy((s) => printA(s.iterate(body).rebalance()));
    expect(used).toEqual([ALL, ALL, ALL, ALL, 'a']);
  });

  it('are all on the way to an edge if checkpoints are unaligned', () => {
    const unaligned = { unaligned: true };
    expect(usedBy((s) => keyed(s).sum('a').print(), unaligned)).toEqual([ALL, ALL]);
    expect(usedBy((s) => printA(s.map((r) => r.b).rebalance()), unaligned)).toEqual(['b', ALL]);
  });

  it('are all for a schema, and leave out what reads bad records', () => {
    expect(usedBy(printA, { source: { ...skipping, schema: z.any() } })).toEqual([ALL]);
    const source = api.withChecks(skipping, { onBadRecord: side });
    expect(usedBy((s) => [printA(s), s.sideOutput(side).print()], { source })).toEqual(['a']);
  });

  it('are told to a source that asks for them, but not to one that wraps another', () => {
    const asking = { ...skipping, open: ({ usedFields }) => ({ read: () => [], usedFields }) };
    const wrapping = { ...skipping, open: (context) => skipping.open(context) };
    expect(usedBy(printA, { source: asking })).toEqual(['a']);
    expect(usedBy(printA, { source: wrapping })).toEqual([ALL]);
    expect(usedBy(printA, { source: elements([]) })).toEqual([ALL]);
  });

  it('mark the steps whose records may lack fields', () => {
    const { steps } = planOf((s) => printA(keepB(keepB(keepB(s).map((r) => r.c)).rebalance())));
    expect(steps.map(({ mayLackFields }) => mayLackFields)).toEqual([
      true,
      true,
      false,
      false,
      true,
      false,
      false,
    ]);
  });

  it('come with whether the key function and the fold only read', () => {
    const flagsOf = (define) => planOf(define).edges.map((edge) => [edge.keyOnlyReads, edge.foldOnlyReads]);
    const last = { create: () => 0, add: (_last, r) => r.a };
    expect(
      flagsOf((s) =>
        windows(s)
          .sum((r) => r.a)
          .print(),
      ),
    ).toEqual([[true, true]]);
    expect(flagsOf((s) => windows(s).aggregate(last).print())).toEqual([[true, false]]);
    expect(
      flagsOf((s) =>
        s
          .keyBy((r) => r.k.pop())
          .sum('a')
          .print(),
      ),
    ).toEqual([[false, false]]);
  });

  it('are unknown on the plain path, which has the same fingerprint and uids', () => {
    const define = (s) => windows(s).sum('a').print();
    const identityOf = ({ fingerprint, steps }) => [fingerprint, steps.map(({ uid }) => uid)];
    const compiled = planOf(define);
    vi.stubEnv('STREAMJOB_COMPILE', 'off');
    expect(usedBy(define)).toEqual([ALL, ALL]);
    expect(identityOf(planOf(define))).toEqual(identityOf(compiled));
  });
});
