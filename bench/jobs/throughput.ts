import { writeSync } from 'node:fs';
import { defineJob, sequence, type Sink } from 'streamjob';
import { Tally } from '../tally.js';
import { eventNumber, workloadNamed, type Row } from '../workloads.js';

const tallySink: Sink<Row> = {
  name: 'tally',
  open() {
    const tally = new Tally();
    return {
      write(rows) {
        for (const row of rows) tally.add(row);
        tally.stopClock();
      },
      close: () => void writeSync(1, JSON.stringify(tally.result)),
    };
  },
};

export default defineJob('throughput', (env) => {
  const events = env.from(sequence({ from: 0, to: Number(env.param('events')) - 1 })).map(eventNumber);
  workloadNamed(env.param('workload')).job(events).to(tallySink);
});
