// Runs a job that has a bottleneck, and saves a picture of its dashboard as docs/dashboard.png.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { launchChromium } from '../../test/e2e/support/browser.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const CLI = resolve(ROOT, process.env.STREAMJOB_TEST_DIST ?? 'dist', 'cli.js');
const JOB = join(ROOT, 'scripts/screenshot/payments.ts');
const FLAGS = '--port 0 --parallelism 3 --set checkpoints.interval=3s'.split(' ');
/** The job runs long enough for the charts to have a shape. */
const WARM_UP_MS = 45_000;

async function addressIn(log: Readable): Promise<string> {
  for await (const line of createInterface(log)) {
    console.error(line);
    const address = /http:\/\/\S+#token=\w+/.exec(line)?.[0];
    if (address) return address;
  }
  throw new Error('The job ended before it served its dashboard.');
}

async function photograph(address: string): Promise<void> {
  const browser = await launchChromium();
  try {
    const viewport = { width: 1440, height: 900 };
    const page = await browser.newPage({ viewport, deviceScaleFactor: 1.25, colorScheme: 'light' });
    await page.goto(address);
    await page.getByRole('heading', { name: 'Bottleneck' }).waitFor();
    await page
      .getByRole('img', { name: /^Throughput/ })
      .locator('canvas')
      .waitFor();
    const steps = await page.getByRole('region', { name: 'Steps' }).boundingBox();
    const clip = { x: 0, y: 0, width: viewport.width, height: steps?.y ?? viewport.height };
    await page.screenshot({ path: join(ROOT, 'docs/dashboard.png'), fullPage: true, clip });
  } finally {
    await browser.close();
  }
}

const folder = mkdtempSync(join(tmpdir(), 'streamjob-screenshot-'));
const run = spawn(process.execPath, [CLI, 'run', JOB, ...FLAGS], {
  cwd: folder,
  stdio: ['ignore', 'ignore', 'pipe'],
});
const ended = once(run, 'close');
try {
  const address = await addressIn(run.stderr);
  run.stderr.pipe(process.stderr);
  await sleep(WARM_UP_MS);
  await photograph(address);
} finally {
  run.kill('SIGINT');
  await ended;
  rmSync(folder, { recursive: true, force: true });
}
