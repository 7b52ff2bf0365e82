import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { committedLines, linesOf, ROOT, runCli, tempFolder } from '../support/cli.js';

async function runExample(name: string, ...flags: string[]) {
  const result = await runCli(['run', `examples/${name}/local.yaml`, '--port', '0', ...flags], { cwd: ROOT });
  expect(result.code, result.stderr).toBe(0);
  return result.stdout;
}

/** Lines of `<count> <word>`, the most frequent first. */
function expectedCounts() {
  const folder = join(ROOT, 'examples/word-count/text');
  const text = readdirSync(folder)
    .map((name) => readFileSync(join(folder, name), 'utf8'))
    .join('\n');
  const counts = new Map<string, number>();
  for (const word of text.toLowerCase().match(/[a-z]+/g)!) counts.set(word, (counts.get(word) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1]).map(([word, count]) => `${count} ${word}`);
}

test('word-count prints the most frequent words', async () => {
  const [, ...chart] = linesOf(await runExample('word-count'));
  expect(chart.map((line) => line.trim().split(/ +/, 2).join(' '))).toEqual(expectedCounts().slice(0, 15));
});

test('word-count writes every count when it has an output', async () => {
  const output = tempFolder();
  await runExample('word-count', '--param', `output=${output}`, '--task-managers', '2');
  expect(committedLines(output).sort()).toEqual(expectedCounts().sort());
});

test('trading-monitor raises its two alerts', async () => {
  const output = tempFolder();
  await runExample('trading-monitor', '--param', `output=${output}`);
  expect(
    committedLines(output)
      .sort()
      .map((line) => JSON.parse(line)),
  ).toEqual([
    { userId: 3, start: 1767603900000, end: 1767604200000, total: 196_200 },
    { userId: 5, start: 1767604200000, end: 1767604500000, total: 217_200 },
  ]);
});
