// This file holds the parameters of ./job.ts and the check of its output.
import { expect } from 'vitest';
import { readLines } from '../../support/s3.js';

export const PARALLELISM = 2;
const KEYS = 999;

export function jobParams(bucket: string, perSecond: number): Record<string, string> {
  return { rate: String(perSecond), keys: String(KEYS), output: `s3://${bucket}/out` };
}

/** Fails unless each record is there once with the right count, and returns the number of records. */
export async function expectExactOutput(bucket: string): Promise<number> {
  const rows = (await readLines(bucket, 'out/')).map((line) => line.split(' ').map(Number));
  expect(rows.length).toBeGreaterThan(KEYS);
  // Each subtask counts up in steps of the parallelism, and each key's count in steps of one.
  expect(gapsIn(rows.map(([n]) => [n % PARALLELISM, Math.floor(n / PARALLELISM)]))).toEqual([]);
  expect(gapsIn(rows.map(([n, count]) => [n % KEYS, count - 1]))).toEqual([]);
  return rows.length;
}

/** Each series must hold 0, 1, 2 and so on, each once. */
function gapsIn(entries: number[][]): string[] {
  const series = new Map<number, number[]>();
  for (const [name, value] of entries) (series.get(name) ?? series.set(name, []).get(name)).push(value);
  return [...series].flatMap(([name, values]) => {
    const wrongAt = values.toSorted((a, b) => a - b).findIndex((value, index) => value !== index);
    return wrongAt === -1 ? [] : [`series ${name} goes wrong at ${wrongAt}`];
  });
}
