// Sums up each visit to a shop, with state and timers. A visit ends after 30 minutes without a click.
import { defineJob, fileSource, type Collector } from 'streamjob';
import type { Click, Visit } from './visit.js';

const TIMEOUT_MS = 30 * 60_000;

export default defineJob('session-tracker', (env) => {
  env
    .from(fileSource<Click>({ path: env.param('input'), format: 'jsonl' }))
    .withWatermarks({ timestamp: (click) => click.time })
    .keyBy((click) => click.user)
    .process<Visit>((ctx) => {
      // The TTL frees the state of a visit that never ends because event time has stopped.
      const options = { ttl: '24h' };
      const span = ctx.valueState<{ first: number; last: number }>('span', options);
      const pages = ctx.listState<string>('pages', options);
      const actions = ctx.mapState<string, number>('actions', options);
      const spent = ctx.reducingState<number>('spent', (a, b) => a + b, options);

      function endVisit(out: Collector<Visit>): void {
        const visit = span.get();
        if (!visit) return;
        out.emit({
          user: ctx.key,
          start: new Date(visit.first),
          minutes: Math.round((visit.last - visit.first) / 60_000),
          pages: pages.get(),
          actions: Object.fromEntries(actions.entries()),
          spent: spent.get() ?? 0,
        });
        for (const state of [span, pages, actions, spent]) state.clear();
      }

      return {
        onRecord({ time, page, action, amount }, out) {
          const before = span.get();
          if (before) ctx.timers.cancelEventTime(before.last + TIMEOUT_MS);
          // The watermark trails the records, so the next visit can begin before the timer has fired.
          if (before && time > before.last + TIMEOUT_MS) endVisit(out);

          span.set({ first: span.get()?.first ?? time, last: time });
          pages.add(page);
          actions.set(action, (actions.get(action) ?? 0) + 1);
          spent.add(amount);
          ctx.timers.atEventTime(time + TIMEOUT_MS);
        },
        onTimer: (_time, out) => endVisit(out),
      };
    })
    .uid('visits')
    .print();
});
