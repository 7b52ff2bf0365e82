// Runs one hand-written loop in a process of its own, as a job has: `tsx bench/loop.ts NAME EVENTS [BOOKS]`.
import { createReadStream, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { WORDS_PER_LINE } from './events/books.js';
import { timeAt, WATERMARK_LAG_MS } from './events/nexmark.js';
import { note, now, Tally, WARM_UP_SHARE } from './tally.js';
import { workloadNamed } from './workloads/index.js';
import type { Loop } from './workloads/workload.js';

const EVENTS_PER_WATERMARK = 100_000;

function feedRange(loop: Loop<number>, from: number, to: number): void {
  for (let start = from; start < to; start += EVENTS_PER_WATERMARK) {
    const end = Math.min(start + EVENTS_PER_WATERMARK, to);
    for (let n = start; n < end; n++) loop.add(n);
    loop.advance?.(timeAt(end) - WATERMARK_LAG_MS);
  }
}

function feedNumbers(loop: Loop<number>, events: number): void {
  const warmUp = Math.ceil(events * WARM_UP_SHARE);
  feedRange(loop, 0, warmUp);
  note({ warmAt: now() });
  feedRange(loop, warmUp, events);
  loop.advance?.(Infinity);
}

async function feedLines(loop: Loop<string>, words: number, books: string): Promise<void> {
  let warmUp = Math.ceil((words / WORDS_PER_LINE) * WARM_UP_SHARE);
  for (const book of readdirSync(books)) {
    let unfinished = '';
    for await (const chunk of createReadStream(join(books, book), 'utf8') as AsyncIterable<string>) {
      const lines = (unfinished + chunk).split('\n');
      unfinished = lines.pop() ?? '';
      for (const line of lines) {
        loop.add(line);
        if (--warmUp === 0) note({ warmAt: now() });
      }
    }
  }
}

const [name = '', events, books = ''] = process.argv.slice(2);
const workload = workloadNamed(name);
const tally = new Tally();
const emit = (row: unknown): void => tally.add(workload.hash(row));
if (workload.input === 'lines') await feedLines(workload.loop(emit), Number(events), books);
else feedNumbers(workload.loop(emit), Number(events));
note(tally.end());
