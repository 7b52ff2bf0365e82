import { defineJob, fileSource, sequence } from 'streamjob';
import { WORDS_PER_LINE } from '../events/books.js';
import { workloadNamed } from '../workloads/index.js';
import { tallySink, withWarmUp } from './instruments.js';

export default defineJob('throughput', (env) => {
  const workload = workloadNamed(env.param('workload'));
  const events = Number(env.param('events'));
  const lines = () =>
    withWarmUp(fileSource({ path: env.param('input'), format: 'text' }), events / WORDS_PER_LINE);
  const numbers = () => withWarmUp(sequence({ from: 0, to: events - 1 }), events);

  const rows =
    workload.input === 'lines' ? workload.job(env.from(lines())) : workload.job(env.from(numbers()));
  rows.to(tallySink((row) => workload.hash(row)));
});
