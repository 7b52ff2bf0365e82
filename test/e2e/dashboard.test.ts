import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Project } from '../cli/project.js';
import { eventually } from '../support/cli.js';
import { aView } from '../support/job-view.js';
import { launchChromium } from './support/browser.js';
import { SHAPES } from './support/dashboard-views.js';
import { hasFocus, openTab, serveView, textOf } from './support/dashboard.js';

const MARKUP = '<img src=x><b>bold</b>';

/** This job fails once, and from then on its last chain is too slow for its source. */
const JOB = `import { existsSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob, sequence } from 'streamjob';

function failOnce() {
  if (existsSync('failed')) return;
  writeFileSync('failed', '');
  throw new Error('${MARKUP} broke');
}

export default defineJob('shop', (env) => {
  env
    .from(sequence({ from: 1 })).name('numbers')
    .withWatermarks({ timestamp: () => Date.now(), outOfOrderness: '1s' })
    .keyBy((number) => number % 7)
    .process((ctx) => {
      const note = ctx.valueState('note');
      return {
        onRecord(number, out) {
          if (number === 5) failOnce();
          note.set('${MARKUP} of ' + ctx.key);
          out.emit({ number, label: '${MARKUP}' });
        },
      };
    }).name('${MARKUP}')
    .rebalance()
    .mapAsync((row) => sleep(20, row), { capacity: 100 }).name('slow-call')
    .filter(() => false).name('nothing')
    .print().name('out');
});
`;

const FLAGS =
  '--port 0 --parallelism 2 --storage state --set checkpoints.interval=1s --set restart.delay=10ms';

async function startJob(onFinished, moreFlags = '') {
  const project = new Project(onFinished).write({ 'job.ts': JOB });
  const run = project.start(`run job.ts ${FLAGS}${moreFlags}`);
  const [address, origin, token] = await run.says(/(http:\/\/localhost:\d+)\/#token=(\w+)/);
  return { project, run, address, origin, token };
}

let browser: Browser;
let job: Awaited<ReturnType<typeof startJob>>;
const cleanUps: ((context: object) => unknown)[] = [];

beforeAll(async () => {
  [browser, job] = await Promise.all([launchChromium(), startJob((cleanUp) => cleanUps.unshift(cleanUp))]);
  await eventually(async () => {
    const view = await (await fetch(`${job.origin}/streamjob/view`)).json();
    return view.failures?.length > 0 && view.status.state === 'running' && view.status.lastCheckpoint;
  });
});

afterAll(async () => {
  await browser?.close();
  for (const cleanUp of cleanUps) await cleanUp({ task: {} });
});

const region = (page: Page, name: string | RegExp) => page.getByRole('region', { name, exact: true });
const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
const chains = (page: Page) => page.getByRole('radiogroup', { name: 'Chains' }).getByRole('radio');
const goTo = (page: Page, name: string) => page.getByRole('navigation').getByRole('link', { name }).click();

async function refreshes(page: Page) {
  // The page sends the second request only after it has shown the first response.
  for (const _ of [1, 2]) await page.waitForResponse(/streamjob\/view/);
}

describe('a running job', () => {
  test('has its bottleneck named on top and marked in the graph, with charts', async () => {
    const page = await openTab(browser, job.address);
    await textOf(region(page, 'Diagnosis')).toMatch(/^Bottleneck[^]*slow-call/);
    expect(await chains(page).count()).toBe(3);
    await textOf(page.locator('.node', { hasText: 'slow-call' })).toMatch(/Busy\s+(9\d|100)%[^]*Bottleneck/);
    await textOf(page.locator('.node').first()).toMatch(
      /Back-pressured\s+(9\d|100)%\s+Watermark\s+\d\d:\d\d/,
    );
    expect(await page.locator('.edge text').allTextContents()).toEqual(['hash', 'rebalance']);
    await textOf(page.getByRole('table', { name: 'Steps' })).toMatch(/slow-call[^]*job\.ts:27/);
    for (const title of ['Throughput', 'Lag', 'Checkpoint duration', 'Checkpoint size']) {
      await region(page, title).locator('canvas').waitFor();
      await textOf(region(page, title)).toMatch(/peak [1-9]/);
    }
  });

  test('shows checkpoints, TaskManagers, and settings with their origins', async () => {
    const page = await openTab(browser, `${job.origin}/#checkpoints`);
    await textOf(page.getByRole('table', { name: 'Checkpoints' })).toMatch(/completed[^]*6 of 6/);
    await goTo(page, 'TaskManagers');
    await textOf(page.getByRole('table', { name: 'TaskManagers' })).toMatch(/127\.0\.0\.1[^]*MiB/);
    await goTo(page, 'Settings');
    await page.getByLabel('Filter').fill('checkpoints.interval');
    await textOf(page.locator('tbody')).toMatch(/^checkpoints\.interval\s+1s\s+.*(--set|flag)/);
  });

  test("keeps markup in names and errors as text, and marks only the user's frames", async () => {
    const page = await openTab(browser, job.address);
    await textOf(page.locator('.node strong').nth(1)).toBe(MARKUP);
    expect(await page.locator('main :is(img, b)').count()).toBe(0);
    await goTo(page, 'Failures');
    await textOf(page.locator('.failure h3').last()).toContain(`${MARKUP} broke`);
    await textOf(page.locator('mark').first()).toMatch(/at failOnce .*job\.ts:8:\d+\) your code/);
    for (const frame of await page.locator('mark').allInnerTexts()) expect(frame).toContain('job.ts');
    expect(await page.locator('.stack div', { hasText: ' at ' }).count()).toBeGreaterThan(0);
    expect(await page.locator('main :is(img, b)').count()).toBe(0);
  });

  test('looks up a key and samples records, by keyboard alone, and keeps the focus', async () => {
    const page = await openTab(browser, job.address);
    expect(page.url()).not.toContain(job.token);
    await textOf(region(page, 'Diagnosis')).toMatch(/^Bottleneck/);
    const tabTo = (target) =>
      eventually(async () => {
        await page.keyboard.press('Tab');
        return hasFocus(target);
      });

    await tabTo(chains(page).nth(2));
    await page.keyboard.press('ArrowLeft');
    await region(page, `Subtasks of ${MARKUP}`).waitFor();
    await refreshes(page);
    expect(await hasFocus(chains(page).nth(1))).toBe(true);

    await tabTo(button(page, 'Sample records'));
    await page.keyboard.press('Enter');
    await textOf(page.getByRole('table', { name: 'Sampled records' })).toContain(MARKUP);

    const key = page.getByRole('textbox', { name: 'Key' });
    await tabTo(key);
    await page.keyboard.type('3');
    await refreshes(page);
    await page.keyboard.press('Enter');
    await textOf(page.getByRole('table', { name: 'State of the key' })).toContain(`${MARKUP} of 3`);
    await page.keyboard.type('3\n');
    await textOf(region(page, 'Key lookup')).toMatch(/Key 33 belongs to subtask \d, and has no state/);
    expect(await page.locator('main :is(img, b)').count()).toBe(0);
  });

  test("follows the system's theme, until another is chosen", async () => {
    const page = await openTab(browser, job.origin, { colorScheme: 'dark' });
    const isDark = () =>
      expect.poll(() => page.evaluate('getComputedStyle(document.body).colorScheme === "dark"'));
    await isDark().toBe(true);
    await page.emulateMedia({ colorScheme: 'light' });
    await isDark().toBe(false);
    await page.getByLabel('Theme').selectOption('Dark');
    await page.reload();
    await isDark().toBe(true);
    expect(await page.getByLabel('Theme').inputValue()).toBe('dark');
  });

  test('takes a savepoint only with the right token', async () => {
    const page = await openTab(browser, `${job.origin}/#checkpoints`);
    await button(page, 'Take savepoint').click();
    await page.getByRole('dialog').getByLabel('Token').fill('not-the-token');
    await page.keyboard.press('Enter');
    await textOf(page.getByRole('dialog')).toContain('refused that token');
    await page.keyboard.press('Escape');
    await textOf(page.getByRole('status')).toContain("This needs the job's token.");
    await refreshes(page);
    expect(await hasFocus(button(page, 'Take savepoint'))).toBe(true);
    await textOf(region(page, 'Savepoints')).toContain('No savepoint is kept');

    await page.keyboard.press('Enter');
    await page.getByRole('dialog').getByLabel('Token').fill(` ${job.token} `);
    await page.keyboard.press('Enter');
    await textOf(page.getByRole('status')).toContain('Savepoint taken');
    const path = await page.getByRole('status').locator('code').innerText();
    await textOf(region(page, 'Savepoints')).toContain(path);
    expect(await job.project.snapshots()).toContainEqual(
      expect.objectContaining({ kind: 'savepoint', path }),
    );
  });

  test('is served under a policy that allows only its own files', async () => {
    const policy = (await fetch(job.origin)).headers.get('content-security-policy');
    expect(policy).toMatch(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
    expect(policy).not.toContain('unsafe');
  });
});

describe("behind a proxy's path prefix", () => {
  test.each(Object.entries(SHAPES))(
    'a job with %s fits a wide window and a narrow one',
    async (_name, view) => {
      const page = await openTab(browser, (await serveView(job.origin, view)).address);
      const overflow = () =>
        expect.poll(() => page.evaluate('document.documentElement.scrollWidth - innerWidth'));
      await chains(page).first().waitFor();
      expect(await page.locator('.edge.feedback').count()).toBe(
        view.edges.filter((edge) => edge.feedback).length,
      );
      expect(await chains(page).count()).toBe(view.chains.length);

      for (const width of [1440, 380]) {
        await page.setViewportSize({ width, height: 900 });
        await overflow().toBe(0);
        // The chain that the diagnosis names is visible, and large enough to read.
        await eventually(async () => {
          const box = await page.locator('.node:has(:checked)').boundingBox();
          return box && box.x >= 0 && box.x + box.width <= width && box.width > 190;
        });
      }
      for (const name of ['Checkpoints', 'Failures', 'TaskManagers']) {
        await goTo(page, name);
        await region(page, name).waitFor();
        await overflow().toBe(0);
      }
    },
  );

  test('the one subtask in 128 that the diagnosis names comes first', async () => {
    const page = await openTab(browser, (await serveView(job.origin, SHAPES['parallelism 128'])).address);
    await textOf(page.getByRole('table', { name: 'Subtasks' }).getByRole('row').nth(1)).toMatch(/^97\s+Skew/);
    await textOf(region(page, /^Subtasks of/)).toContain('Subtask 97 takes 11.1 times the average');
    await button(page, 'Table').click();
    await textOf(page.getByRole('table', { name: 'Chains' })).toMatch(/chain-1\s+Skew\s+128\s+139k/);
  });

  test('a lost connection is reported, keeps the last figures, and recovers', async () => {
    const { status } = aView();
    const loading = aView({ status: { ...status, state: 'loading' }, chains: [], edges: [] });
    const { told, address } = await serveView(job.origin, loading);
    const page = await openTab(browser, address);
    await textOf(region(page, 'Job graph')).toContain('once the job has loaded');
    told.view = aView();
    await chains(page).first().waitFor();
    told.view = undefined;
    await textOf(page.getByRole('alert')).toMatch(/^Connection lost\s+The leader is changing/);
    expect(await chains(page).count()).toBe(2);
    expect(await button(page, 'Stop…').isDisabled()).toBe(true);
    told.view = aView();
    await textOf(page.getByRole('alert')).toBe('');
  });
});

test('a stop waits for confirmation, and its savepoint is still shown when the run has ended', async () => {
  const { address, project, run } = await startJob(onTestFinished);
  const page = await openTab(browser, address);
  await textOf(page.getByRole('banner')).toMatch(/Running for[^]*1 restart/);
  const posts: string[] = [];
  page.on('request', (request) => request.method() === 'POST' && posts.push(request.url()));

  await button(page, 'Stop…').click();
  await page.getByRole('dialog', { name: 'Stop shop?' }).waitFor();
  await page.keyboard.press('Enter');
  await page.getByRole('dialog').waitFor({ state: 'detached' });
  await button(page, 'Stop…').click();
  await button(page, 'Stop the job').click();

  expect((await run.ended).code).toBe(0);
  expect(posts).toHaveLength(1);
  const [savepoint] = await project.snapshots();
  await textOf(page.getByRole('status')).toContain(`Stopped ${savepoint.path}`);
  await textOf(page.getByRole('alert')).toContain('The job has ended');
});

test('a job whose reads need the token prompts for it once', async () => {
  const { origin, token } = await startJob(onTestFinished, ' --set http.anonymousReads=false');
  const page = await openTab(browser, `${origin}/`);
  await page.getByRole('dialog').getByLabel('Token').fill(token);
  await button(page, 'Continue').click();
  await textOf(page.getByRole('banner')).toMatch(/Running for/);
  expect(await page.getByRole('dialog').count()).toBe(0);
});
