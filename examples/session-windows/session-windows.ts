// The session tracker again, with session windows. These also cope with clicks that are out of order.
import { defineJob, fileSource, session } from 'streamjob';
import type { Click, Visit } from '../session-tracker/visit.js';

const GAP_MS = 30 * 60_000;

export default defineJob('session-windows', (env) => {
  env
    .from(fileSource<Click>({ path: env.param('input'), format: 'jsonl' }))
    .withWatermarks({ timestamp: (click) => click.time, outOfOrderness: '1m' })
    .keyBy((click) => click.user)
    .window(session(GAP_MS))
    .process<Visit>((clicks, { key, window }, out) => {
      const actions: Record<string, number> = {};
      for (const action of clicks.map((click) => click.action).sort()) {
        actions[action] = (actions[action] ?? 0) + 1;
      }
      out.emit({
        user: key,
        start: new Date(window.start),
        minutes: Math.round((window.end - GAP_MS - window.start) / 60_000),
        pages: clicks.toSorted((a, b) => a.time - b.time).map((click) => click.page),
        actions,
        spent: clicks.reduce((sum, click) => sum + click.amount, 0),
      });
    })
    .uid('visits')
    .print();
});
