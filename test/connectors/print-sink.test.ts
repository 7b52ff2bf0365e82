import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { linesOf, ROOT, tempFolder } from '../support/cli.js';

/** Two processes of two threads each print 40 batches, each with one line of the given length. */
const PRINTERS = `
  import { fork } from 'node:child_process';
  import { isMainThread, threadId, Worker } from 'node:worker_threads';
  import { printSink } from './src/connectors/print/print-sink.ts';

  if (isMainThread) {
    process.stdout; // As in a real run, this makes a pipe non-blocking.
    if (!process.send) fork(process.argv[1]);
    for (const _ of [1, 2]) new Worker(new URL(import.meta.url));
  } else {
    const writer = printSink().open({ signal: new AbortController().signal });
    const id = process.pid + '-' + threadId;
    for (let batch = 0; batch < 40; batch++) {
      await writer.write([{ id, batch }, '<' + 'é'.repeat(process.env.LENGTH) + '>']);
    }
  }`;

function startPrinters(length: number, stdout: 'pipe' | number) {
  const outfile = `${tempFolder()}/printers.mjs`;
  const stdin = { contents: PRINTERS, resolveDir: ROOT };
  buildSync({ stdin, outfile, bundle: true, format: 'esm', platform: 'node' });
  const env = { ...process.env, LENGTH: String(length) };
  const child = spawn(process.execPath, [outfile], { env, stdio: ['ignore', stdout, 'pipe'] });
  onTestFinished(() => void child.kill());
  return child;
}

function expectWholeLines(output: string, length: number) {
  const lines = linesOf(output);
  const long = `<${'é'.repeat(length)}>`;
  expect(lines.filter((line) => line === long).length).toBe(160);
  expect(new Set(lines.filter((line) => /^\{"id":"[\d-]+","batch":\d+\}$/.test(line))).size).toBe(160);
  expect(lines.length).toBe(320);
}

// Only Linux has the lock that long lines need.
const LENGTHS = process.platform === 'linux' ? [100, 150_000] : [100];

test.each(LENGTHS)(
  'lines of %i characters stay whole in a pipe that threads and processes share',
  async (length) => {
    expectWholeLines(await text(startPrinters(length, 'pipe').stdout!), length);
  },
);

test('lines stay whole in a file', async () => {
  const path = `${tempFolder()}/output`;
  const file = openSync(path, 'w');
  await once(startPrinters(20_000, file), 'close');
  closeSync(file);
  expectWholeLines(readFileSync(path, 'utf8'), 20_000);
});

test('says so when the reader has gone', async () => {
  const child = startPrinters(150_000, 'pipe');
  child.stdout!.destroy();
  expect(await text(child.stderr!)).toContain('Cannot print: standard output was closed.');
});
