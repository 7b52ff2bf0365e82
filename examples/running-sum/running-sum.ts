// 20,000 zeros and then 1000, one each millisecond. Kill it when you like: with --storage, the next run goes on.
import { defineJob, sequence } from 'streamjob';

const ZEROS = 20_000;

export default defineJob('running-sum', (env) => {
  env.configure({ checkpoints: { interval: '1s' }, stateBackend: { type: 'rocksdb' } });

  env
    .from(sequence({ from: 0, to: ZEROS, perSecond: 1_000 }))
    .map((index) => ({ records: 1, sum: index === ZEROS ? 1_000 : 0 }))
    .keyBy(() => 'the only key')
    // A zero that is lost or repeated would not show in the sum, so the records are counted too.
    .reduce((a, b) => ({ records: a.records + b.records, sum: a.sum + b.sum }))
    .uid('sum')
    .filter(({ records }) => records > ZEROS)
    .print();
});
