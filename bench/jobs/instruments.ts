// The two ends of a measured job.
import type { Sink, Source, SourceBatch } from 'streamjob';
import { note, now, Tally, WARM_UP_SHARE } from '../tally.js';

/** Passes on the batches of a source of so many records, and notes when the warm-up is over. */
export function withWarmUp<T, Position>(source: Source<T, Position>, records: number): Source<T, Position> {
  type Batch = SourceBatch<T, Position>;
  return {
    ...source,
    async open(context) {
      const reader = await source.open(context);
      let left = (records * WARM_UP_SHARE) / context.parallelism;

      function counted(batch: Batch): Batch {
        if (left <= 0) {
          note({ warmAt: now() });
          left = Infinity;
        }
        left -= batch.records.length;
        return batch;
      }
      function* atOnce(batches: Iterable<Batch>): Iterable<Batch> {
        for (const batch of batches) yield counted(batch);
      }
      async function* inTime(batches: AsyncIterable<Batch>): AsyncIterable<Batch> {
        for await (const batch of batches) yield counted(batch);
      }

      return {
        read(split) {
          const batches = reader.read(split);
          return Symbol.iterator in batches ? atOnce(batches) : inTime(batches);
        },
        close: () => reader.close?.(),
      };
    },
  };
}

export function tallySink<Row>(hash: (row: Row) => number): Sink<Row> {
  return {
    name: 'tally',
    open() {
      const tally = new Tally();
      return {
        write(rows) {
          for (const row of rows) tally.add(hash(row));
        },
        finish: () => note(tally.end()),
      };
    },
  };
}

/** Notes when the warm-up's rows have reached the sink. A job that is timed here needs no wrapped source. */
export function withWarmUpRows<Row>(sink: Sink<Row>, warmUpRows: number): Sink<Row> {
  return {
    ...sink,
    async open(context) {
      const writer = await sink.open(context);
      let left = warmUpRows / context.parallelism;
      return {
        write(rows, times) {
          left -= rows.length;
          if (left <= 0) {
            note({ warmAt: now() });
            left = Infinity;
          }
          return writer.write(rows, times);
        },
        prepare: (checkpointId) => writer.prepare?.(checkpointId),
        finish: () => writer.finish?.(),
        close: () => writer.close?.(),
      };
    },
  };
}

/** Notes when the last row has reached a sink whose output is counted after the job. */
export function withEndNote<Row>(sink: Sink<Row>): Sink<Row> {
  return {
    ...sink,
    async open(context) {
      const writer = await sink.open(context);
      return {
        write: (rows, times) => writer.write(rows, times),
        prepare: (checkpointId) => writer.prepare?.(checkpointId),
        finish() {
          note(new Tally().end());
          return writer.finish?.();
        },
        close: () => writer.close?.(),
      };
    },
  };
}
