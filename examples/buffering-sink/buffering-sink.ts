// A sink that inserts 100 rows at a time. Rows that wait for a full batch are in every checkpoint.
import { defineJob, sequence, type Sink } from 'streamjob';

const BATCH_SIZE = 100;

/** Stands for a database. A crash can repeat a batch, so a real insert should be an upsert. */
function insert(rows: readonly number[]): void {
  console.log(`INSERT ${rows.join(',')}`);
}

const inBatches: Sink<number> = {
  name: 'batches',
  states: { buffer: { kind: 'list' } },
  open(context) {
    const buffer = context.state<number>('buffer');
    function flush(): void {
      if (buffer.size > 0) insert(buffer.get());
      buffer.clear();
    }
    return {
      write(rows) {
        for (const row of rows) {
          buffer.add(row);
          // More than a batch can be restored, when fewer subtasks share the buffers of many.
          if (buffer.size >= BATCH_SIZE) flush();
        }
      },
      finish: flush,
    };
  },
};

export default defineJob('buffering-sink', (env) => {
  env
    .from(sequence({ from: 1, to: 250 }))
    .to(inBatches)
    .uid('batches');
});
