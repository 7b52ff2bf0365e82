// This file drives the connectors through their public interfaces, as the runtime would.
import { randomBytes } from 'node:crypto';
import { UserMetrics } from '../../../../src/runtime/operators/user-metrics.js';

export function contextFor(fields = {}) {
  const warnings: string[] = [];
  const metrics = new UserMetrics('step');
  return {
    jobId: randomBytes(16).toString('hex'),
    uid: 'step',
    parallelism: 1,
    subtask: 0,
    attempt: 1,
    s3: {},
    signal: new AbortController().signal,
    metrics,
    metric: (name) => metrics.read().find((one) => one.name === name)?.value,
    warnings,
    warn: (message) => void warnings.push(message),
    ...fields,
  };
}

/** Reads all splits at once, in the background. `ended` is for a bounded source. */
export async function startReading(source, restored?) {
  const context = contextFor();
  const splits = await source.splits({ ...context, restored });
  const reader = await source.open(context);
  const records = [];
  const badRecords = [];
  const positions = {};
  const readSplit = async (split) => {
    for await (const batch of reader.read(split)) {
      records.push(...batch.records);
      badRecords.push(...(batch.badRecords ?? []));
      positions[split.id] = batch.position;
    }
  };
  const ended = Promise.all(splits.map(readSplit));
  ended.catch(() => undefined);
  return { context, splits, records, badRecords, positions, ended, close: () => reader.close() };
}

export async function readToEnd(source, restored?) {
  const reading = await startReading(source, restored);
  await reading.ended.finally(reading.close);
  return reading;
}

/** Returns the splits as a checkpoint would store them at this moment. */
export function savedSplits({ splits, positions }) {
  return splits.map(({ id, position }) => ({ id, position: positions[id] ?? position }));
}

/** Writes and commits the records, and returns the warnings. */
export async function writeAndCommit(sink, records) {
  const context = contextFor();
  const writer = await sink.open(context);
  try {
    await writer.write(records);
    await sink.commit(await writer.prepare(1), { ...context, checkpointId: 1 });
    return context.warnings;
  } finally {
    await writer.close();
  }
}

/** Returns the numbers from `from` (inclusive) to `to` (exclusive) as strings. */
export function numerals(from: number, to: number): string[] {
  return Array.from({ length: to - from }, (_, index) => String(from + index));
}

export function byNumber(values) {
  return values.toSorted((a, b) => Number(a) - Number(b));
}

export function byText(a, b): number {
  return String(a).localeCompare(String(b));
}
