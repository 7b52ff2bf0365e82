// The trading monitor, with a result each minute so that an alert need not wait for its window's end.
import { defineJob, earlyTrigger, fileSource, tumbling } from 'streamjob';

interface Trade {
  userId: number;
  amount: number;
  timestamp: number;
}

export default defineJob('early-alerts', (env) => {
  env
    .from(fileSource<Trade>({ path: env.param('input'), format: 'jsonl' }))
    .withWatermarks({ timestamp: (trade) => trade.timestamp, outOfOrderness: '5s' })
    .keyBy((trade) => trade.userId)
    .window(tumbling('5m'))
    .trigger(earlyTrigger('1m'))
    .aggregate({
      create: () => 0,
      add: (total, trade) => total + trade.amount,
      result: (total, { key, window, firing }) => ({
        userId: key,
        start: new Date(window.start),
        total,
        firing,
      }),
    })
    .uid('totals')
    .filter((row) => row.total > 100_000)
    .print();
});
