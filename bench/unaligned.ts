// How long checkpoints take under heavy back-pressure, aligned and unaligned: `npm run bench:unaligned`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { metricIn } from './metrics.js';
import { pathOf } from './processes.js';
import { median, withSpread } from './statistics.js';

const TARGET_SECONDS = 1;
const LOOK_EVERY_MS = 200;

const { values: options } = parseArgs({
  options: { cli: { type: 'string', default: pathOf('../dist/cli.js') } },
});

/** The seconds that each of the first checkpoints took, from its start until it was in the log. */
async function checkpointSeconds(count: number, ...settings: string[]): Promise<number[]> {
  const flags = ['checkpoints.interval=2s', ...settings].map((setting) => `--set=${setting}`);
  const args = [options.cli, 'run', pathOf('jobs/back-pressure.ts'), '--port=0', '--parallelism=2', ...flags];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const closed = once(child, 'close');
  try {
    const url = await urlIn(child.stderr);
    const seconds: number[] = [];
    while (seconds.length < count) {
      await delay(LOOK_EVERY_MS);
      const metrics = await (await fetch(`${url}/metrics`)).text();
      if (metricIn(metrics, 'numberOfCompletedCheckpoints') > seconds.length) {
        seconds.push(metricIn(metrics, 'lastCheckpointDuration') / 1_000);
      }
    }
    return seconds;
  } finally {
    // The first signal asks for a savepoint, which is aligned, and the second does without.
    child.kill('SIGINT');
    await delay(LOOK_EVERY_MS);
    child.kill('SIGINT');
    await closed;
  }
}

async function urlIn(log: Readable): Promise<string> {
  const lines: string[] = [];
  for await (const line of createInterface(log)) {
    const url = /http:\/\/127\.0\.0\.1:\d+/.exec(line)?.[0];
    lines.push(line);
    if (url === undefined) continue;
    log.resume();
    return url;
  }
  throw new Error(`The job did not start:\n${lines.join('\n')}`);
}

const aligned = await checkpointSeconds(2);
console.log(`Aligned: ${withSpread(aligned)} s`);
const unaligned = await checkpointSeconds(10, 'checkpoints.unaligned=true');
console.log(`Unaligned: ${withSpread(unaligned)} s; the target is under ${TARGET_SECONDS} s`);
const switched = await checkpointSeconds(5, 'checkpoints.unaligned=true', 'checkpoints.alignedTimeout=500ms');
console.log(`Unaligned after 0.5 s: ${withSpread(switched)} s`);
console.log(`Unaligned checkpoints are ${(median(aligned) / median(unaligned)).toFixed(0)} times as quick.`);
if (Math.max(...unaligned) >= TARGET_SECONDS) process.exitCode = 1;
