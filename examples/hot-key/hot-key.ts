// Nine views in ten are of one page. Salting the key lets all subtasks share that page's work.
import { defineJob, sequence, tumbling } from 'streamjob';

const SALTS = 16;

export default defineJob('hot-key', (env) => {
  env
    .from(sequence({ from: 0, to: 29_999 }))
    .map((id) => ({ id, page: id % 10 === 0 ? `/help/${id % 3}` : '/home', time: id * 4 }))
    .withWatermarks({ timestamp: (view) => view.time, outOfOrderness: '1s' })
    .keyBy((view) => [view.page, view.id % SALTS])
    .window(tumbling('1m'))
    .sum(() => 1)
    .uid('parts')
    // A window's result has that window's last millisecond as its time, so it falls in the same window again.
    .keyBy(({ key: [page] }) => page)
    .window(tumbling('1m'))
    .sum('sum')
    .uid('totals')
    .map(({ key, start, sum }) => `minute ${start / 60_000}: ${key} ${sum}`)
    .print();
});
