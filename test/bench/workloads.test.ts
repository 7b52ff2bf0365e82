import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineJob, elements } from 'streamjob';
import { testJob } from 'streamjob/testing';
import { expect, onTestFinished, test } from 'vitest';
import { writeBooks } from '../../bench/events/books.js';
import { timeAt, WATERMARK_LAG_MS } from '../../bench/events/nexmark.js';
import { tallySink } from '../../bench/jobs/instruments.js';
import { WORKLOADS } from '../../bench/workloads/index.js';
import type { Workload } from '../../bench/workloads/workload.js';
import { tempFolder } from '../support/cli.js';

/**
 * The events come in runs that are 3 s of event time apart, so that a few events fill and fire many windows.
 */
const RUNS = Array.from({ length: 12 }, (_, run) =>
  Array.from({ length: 2_000 }, (_, n) => run * 300_000 + n),
);

function lines() {
  const books = join(tempFolder(), 'books');
  writeBooks(books, 80_000);
  return readFileSync(join(books, 'book-0.txt'), 'utf8').trimEnd().split('\n');
}

const sorted = (rows: readonly unknown[]) => rows.map((row) => JSON.stringify(row)).sort();

test.each(Object.keys(WORKLOADS))('the job %s gives the rows of its loop', async (name) => {
  const workload = WORKLOADS[name] as Workload<any, unknown>;
  const runs = workload.input === 'lines' ? [lines()] : RUNS;
  const job = defineJob(name, (env) =>
    workload.job(env.from(elements([]))).to(tallySink((row) => workload.hash(row))),
  );
  const running = await testJob(job, { parallelism: 2 });
  onTestFinished(() => running.close());
  const expected: unknown[] = [];
  const loop = workload.loop((row) => expected.push(row));

  for (const run of runs) {
    await running.input().sendAll(run);
    for (const input of run) loop.add(input);
    if (workload.input === 'numbers') loop.advance?.(timeAt(Number(run[0])) - WATERMARK_LAG_MS);
  }
  await running.end();
  loop.advance?.(Infinity);

  expect(expected.length).toBeGreaterThan(2);
  expect(sorted(running.output().records)).toEqual(sorted(expected));
});
