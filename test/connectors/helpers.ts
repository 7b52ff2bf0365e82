import { onTestFinished } from 'vitest';
import type { Source, SourceContext, Split } from '../../src/api/source.js';
import { UserMetrics } from '../../src/runtime/operators/user-metrics.js';
import { InputError } from '../../src/support/errors.js';

export function contextOf(overrides: Partial<SourceContext> = {}): SourceContext {
  const ending = new AbortController();
  onTestFinished(() => ending.abort());
  const place = { jobId: 'a'.repeat(32), uid: 'step', parallelism: 1, subtask: 0, attempt: 1 };
  return {
    ...place,
    s3: {},
    signal: ending.signal,
    metrics: new UserMetrics('step'),
    warn: () => {},
    ...overrides,
  };
}

export async function splitsOf(source: Source<any>, restored?: readonly Split<any>[], parallelism = 1) {
  return source.splits({ ...contextOf({ parallelism }), restored });
}

/** Reads some batches of a split, and gives it back as a checkpoint would. */
export async function readSplit<T>(source: Source<T>, split: Split<any>, batchesMax = Infinity) {
  const records: T[] = [];
  if (split.done || batchesMax === 0) return { records, split };
  const reader = await source.open(contextOf());
  let { position } = split;
  try {
    for await (const batch of reader.read(split)) {
      const [bad] = batch.badRecords ?? [];
      if (bad) throw new InputError(`${bad.place}: ${bad.problem}`);
      records.push(...batch.records);
      position = JSON.parse(JSON.stringify(batch.position));
      if (--batchesMax === 0) return { records, split: { ...split, position } };
    }
    return { records, split: { ...split, position, done: true } };
  } finally {
    await reader.close?.();
  }
}

/** All records of a source. With `batchesMax`, it is restored after every so many batches. */
export async function readAll<T>(source: Source<T>, batchesMax = Infinity): Promise<T[]> {
  let records: T[] = [];
  for (let split of await splitsOf(source)) {
    while (!split.done) {
      const read = await readSplit(source, split, batchesMax);
      records = records.concat(read.records);
      split = read.split;
    }
  }
  return records;
}

/** Reads the splits with one reader, and goes on past bad records. */
export async function readFully(source: Source<any>, splits: readonly Split<any>[]) {
  const all = { records: [], places: [], bad: [], warnings: [] };
  const reader = await source.open(contextOf({ warn: (message) => all.warnings.push(message) }));
  for (const split of splits) {
    for await (const { records, badRecords = [], placeOf } of reader.read(split)) {
      all.records.push(...records);
      all.places.push(...records.map((_, index) => placeOf(index)));
      all.bad.push(...badRecords);
    }
  }
  return all;
}

export const range = (from: number, to: number) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
