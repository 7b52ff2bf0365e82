// What each user did in the last hour, brought up to date every five minutes.
import { defineJob, fileSource, sliding } from 'streamjob';

type Action = 'view' | 'cart' | 'buy';

interface Event {
  user: string;
  item: number;
  action: Action;
  time: number;
}

const ACTIONS: readonly Action[] = ['view', 'cart', 'buy'];

export default defineJob('user-behaviour', (env) => {
  env
    .from(fileSource<Event>({ path: env.param('input'), format: 'jsonl' }))
    .withWatermarks({ timestamp: (event) => event.time, outOfOrderness: '10s' })
    .keyBy((event) => event.user)
    .window(sliding('1h', '5m'))
    .aggregate({
      create: () => ({ items: new Set<number>(), counts: { view: 0, cart: 0, buy: 0 } }),
      add(seen, { item, action }) {
        seen.items.add(item);
        seen.counts[action]++;
        return seen;
      },
      // With merge, an event is added once and not to each of its twelve windows.
      merge(seen, more) {
        for (const item of more.items) seen.items.add(item);
        for (const action of ACTIONS) seen.counts[action] += more.counts[action];
        return seen;
      },
      result: ({ items, counts }, { key, window }) => ({
        user: key,
        hourUntil: new Date(window.end),
        items: items.size,
        ...counts,
      }),
    })
    .uid('behaviour')
    .print();
});
