import { defineJob, fileSink, fileSource, tumbling } from 'streamjob';

interface Trade {
  userId: number;
  amount: number;
  timestamp: number;
}

export default defineJob('trading-monitor', (env) => {
  env
    .from(fileSource<Trade>({ path: env.param('input'), format: 'jsonl' }))
    .withWatermarks({ timestamp: (trade) => trade.timestamp, outOfOrderness: '5s' })
    .keyBy((trade) => trade.userId)
    .window(tumbling('5m'))
    .aggregate({
      create: () => 0,
      add: (total, trade) => total + trade.amount,
      merge: (a, b) => a + b,
      result: (total, { key, window }) => ({ userId: key, start: window.start, end: window.end, total }),
    })
    .uid('totals')
    .filter((row) => row.total > 100_000)
    .to(fileSink({ path: env.param('output'), format: 'jsonl' }));
});
