// This file opens the dashboard in a browser tab, and provides a fake JobManager whose view a test controls.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import express from 'express';
import type { Browser, BrowserContextOptions, Locator } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { VIEW_ROUTES, type JobView, type TimelinePoint } from '../../../src/rest/job-view.js';

const PATIENCE_MS = 50_000;

/**
 * Opens a tab, and fails the test if the page throws, violates its policy, or requests anything outside its
 * own address.
 */
export async function openTab(browser: Browser, address: string, options: BrowserContextOptions = {}) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, ...options });
  page.setDefaultTimeout(PATIENCE_MS);
  const base = new URL('.', address).href;
  const wrongs: string[] = [];
  page.on('pageerror', (error) => wrongs.push(error.message));
  page.on('request', (request) => request.url().startsWith(base) || wrongs.push(request.url()));
  page.on(
    'console',
    (line) => /Content.Security.Policy|Trusted/i.test(line.text()) && wrongs.push(line.text()),
  );
  onTestFinished(async () => {
    await page.close();
    expect(wrongs).toEqual([]);
  });
  await page.goto(address);
  return page;
}

export function textOf(locator: Locator) {
  return expect.poll(() => locator.innerText(), { timeout: PATIENCE_MS });
}

export function hasFocus(locator: Locator) {
  return locator.evaluate((element) => element.matches(':focus'));
}

/**
 * Serves a view under a path prefix, as a proxy would. The page's files come from a real JobManager at
 * `origin`.
 */
export async function serveView(origin: string, view: JobView | undefined, timeline: TimelinePoint[] = []) {
  const told = { view };
  const routes = express
    .Router()
    .get(VIEW_ROUTES.view, (_request, response) => {
      if (told.view) response.json(told.view);
      else response.status(503).json({ errors: ['The leader is changing.'] });
    })
    .get(VIEW_ROUTES.timeline, ({ query }, response) => {
      response.json(timeline.filter(({ time }) => time > Number(query.after)));
    })
    .get(['/', '/dashboard/:file'], async ({ url }, response) => {
      const answer = await fetch(origin + url);
      for (const name of ['content-type', 'content-security-policy'])
        response.set(name, answer.headers.get(name) ?? '');
      response.send(Buffer.from(await answer.arrayBuffer()));
    });
  const server = express().use('/jobs/one', routes).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { told, address: `http://127.0.0.1:${(server.address() as AddressInfo).port}/jobs/one/` };
}
