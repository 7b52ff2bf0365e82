// Runs a case through the public API. Its functions ruin whatever they are given, as users' may.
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
  type Evictor,
  type Trigger,
} from 'streamjob';
import { testStep } from 'streamjob/testing';
import type { Case, Item, Spec } from './cases.js';

export const CLOCK_START = 5;
const late = sideOutput<any>('late');

/** Returns the rows that each event caused, sorted. */
export async function run({ spec, events }: Case): Promise<string[][]> {
  const test = await testStep((left, right) => stamped(resultsOf(spec, left, right)), { now: CLOCK_START });
  const inputs = { left: test, right: test.second } as Record<string, any>;
  try {
    const rows: string[][] = [];
    for (const event of events) {
      if (event.type === 'records') await inputs[event.side].sendAll(event.items, ({ time }) => time);
      else if (event.type === 'clock') await test.advanceClock(event.time - test.now);
      else if (event.type === 'restore')
        await test.restart({
          parallelism: event.parallelism,
          backend: event.backend,
          resetWatermarks: event.resets,
        });
      else if (event.type === 'end') await test.end();
      else for (const input of Object.values(inputs)) await input.watermark(event.time);
      rows.push((test.take() as string[]).toSorted());
    }
    return rows;
  } finally {
    await test.close();
  }
}

function stamped(results) {
  return results
    .union(results.sideOutput(late).map((item) => `late ${(item.record ?? item).ids}`))
    .process((ctx) => ({ onRecord: (row, out) => out.emit(`${row} @${ctx.timestamp}`) }));
}

function resultsOf(spec: Spec, left, right) {
  const keyed = (stream) => stream.keyBy(({ key }) => key);
  if (spec.bounds) {
    const { lower, upper, ...options } = spec.bounds;
    const joined = keyed(left).intervalJoin(keyed(right)).between(lower, upper, options);
    return joined
      .lateOutputs({ left: late, right: late })
      [spec.join!]((a, b, { key, leftTime, rightTime }) => {
        return `${key} ${spent(a?.ids)}+${spent(b?.ids)} ${leftTime}+${rightTime}`;
      });
  }
  const assigner = assignerOf(spec);
  if (!spec.join)
    return folded(spec, tuned(spec, spec.isAll ? left.windowAll(assigner) : keyed(left).window(assigner)));

  const joined = tuned(spec, keyed(left).join(keyed(right)).window(assigner));
  if (spec.join !== 'coGroup') return joined[spec.join]((a, b) => `${spent(a?.ids)}+${spent(b?.ids)}`);
  return joined.coGroup((a, b, _info, out) => out.emit(`${spent(idsOf(a))}+${spent(idsOf(b))}`));
}

function assignerOf({ kind, size = 0, slide = 0, offset, time }: Spec) {
  if (kind === 'tumbling') return tumbling(size, { offset, time });
  if (kind === 'sliding') return sliding(size, slide, { offset, time });
  if (kind === 'session') return session(size || ((item: any) => (item.record ?? item).gap), { time });
  return kind === 'count' ? countWindow(size, slide) : globalWindow();
}

function tuned(spec: Spec, windows) {
  if (spec.lateness !== undefined) windows = windows.allowedLateness(spec.lateness).lateOutput(late);
  if (spec.trigger) windows = windows.trigger(triggerOf(spec.trigger));
  return spec.evictor ? windows.evictor(evictorOf(spec.evictor)) : windows;
}

export function triggerOf({ kind, amount, purges }: NonNullable<Spec['trigger']>): Trigger<Item, any> {
  const trigger: Trigger<Item, any> = { count: countTrigger, early: earlyTrigger, quiet: quietTrigger }[kind](
    amount,
  );
  return purges ? purging(trigger) : trigger;
}

/** Fires when no record has followed the newest for a while, and at the end. Every seventh record purges. */
function quietTrigger(quietMs: number): Trigger<Item, number> {
  return {
    create: () => -Infinity,
    merge: Math.max,
    onRecord({ time }, ctx) {
      if (ctx.hasEnded) return 'fire';
      ctx.timers.cancelEventTime(ctx.state);
      ctx.state = Math.max(ctx.state, time + quietMs);
      ctx.timers.atEventTime(ctx.state);
      return time % 7 === 0 ? 'purge' : 'continue';
    },
    onTimer(time, ctx) {
      if (time !== ctx.state || time >= ctx.window.end - 1) return 'continue';
      ctx.state = -Infinity;
      return 'fire';
    },
    onEnd: () => 'fire',
  };
}

function evictorOf({ kind, amount, when }: NonNullable<Spec['evictor']>): Evictor<Item> {
  if (kind === 'odd') return { [when]: (records) => records.filter(({ time }) => time % 2 === 0) };
  return (kind === 'count' ? countEvictor : timeEvictor)(amount, { when });
}

function folded({ fold, numbers }: Spec, windows) {
  const report = (ids, { key, window, firing }, out, firings) => {
    if (numbers) firings.set((firings.get() ?? 0) + 1);
    out.emit(`${key} [${window.start},${window.end}) ${spent(ids)} #${firings.get() ?? 0} ${firing}`);
  };
  const gather = (into: number[], from: number[]) => (into.push(...from.splice(0)), into);

  if (fold === 'process')
    return windows.process((items, ...rest: [any, any, any]) => report(idsOf(items), ...rest));
  if (fold === 'reduce') {
    const reduce = (a, b) => (gather(a.ids, b.ids), a);
    return windows.reduce(reduce, ({ ids }, ...rest: [any, any, any]) => report(ids, ...rest));
  }
  const merge = fold === 'aggregate' ? gather : undefined;
  return windows.aggregate({ create: () => [], add: (all, { ids }) => gather(all, ids), merge }, report);
}

function idsOf(items: Item[]): number[] {
  return items.splice(0).flatMap(({ ids }) => ids.splice(0));
}

function spent(ids: number[] = []): string {
  return String(ids.splice(0).sort((a, b) => a - b));
}
