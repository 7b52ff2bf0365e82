// What each user did in the last hour, every five minutes: from Kafka to Kafka, each result once.
import { defineJob, sliding } from 'streamjob';
import { kafkaSink, kafkaSource } from 'streamjob/kafka';

interface Event {
  user: string;
  item: number;
  action: 'view' | 'cart' | 'buy';
  time: number;
}

const ACTIONS = ['view', 'cart', 'buy'] as const;

export default defineJob('kafka-user-behaviour', (env) => {
  const brokers = env.param('brokers').split(',');

  env
    .from(
      kafkaSource<Event>({
        brokers,
        topics: [env.param('input')],
        format: 'json',
        groupId: 'user-behaviour',
        bounded: env.param('bounded', 'no') === 'yes',
      }),
    )
    .uid('events')
    // Each partition has its own watermark. One that is silent for a minute no longer holds the windows open.
    .withWatermarks({ timestamp: (event) => event.time, outOfOrderness: '10s', idleness: '1m' })
    .keyBy((event) => event.user)
    .window(sliding('1h', '5m'))
    .aggregate({
      create: () => ({ items: new Set<number>(), counts: { view: 0, cart: 0, buy: 0 } }),
      add(seen, { item, action }) {
        seen.items.add(item);
        seen.counts[action]++;
        return seen;
      },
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
    .to(kafkaSink({ brokers, topic: env.param('output'), format: 'json', key: (row) => row.user }))
    .uid('results');
});
