// F5: the real client and cache, over a connection that lets a watch down.
import { expect, onTestFinished, test, vi } from 'vitest';
import { CONFIG_MAPS } from '../../src/controller/kubernetes/api/api.js';
import { RestApi } from '../../src/controller/kubernetes/api/rest-api.js';
import { Informer } from '../../src/controller/kubernetes/informer.js';
import { sleep, systemClock } from '../../src/support/clock.js';
import { createLogger } from '../../src/support/logger.js';

const NAME = { namespace: 'team', name: 'code' };

async function* silent({ deadlineMs }) {
  yield '';
  await sleep(systemClock, deadlineMs);
  throw new Error('The deadline has passed.');
}

async function* gone() {
  await sleep(systemClock, 10);
  yield `${JSON.stringify({ type: 'ERROR', object: { code: 410, message: 'too old resource version' } })}\n`;
}

async function* listAt(resourceVersion) {
  yield JSON.stringify({
    metadata: { resourceVersion },
    items: [{ metadata: { ...NAME, resourceVersion } }],
  });
}

test.each([
  ['goes silent', silent, 45_000],
  ['answers 410', gone, 5_000],
])('a change is still acted on when the watch %s', async (_, watch, statedMs) => {
  vi.useFakeTimers();
  const running = new AbortController();
  onTestFinished(() => {
    running.abort();
    vi.useRealTimers();
  });
  let version = '1';
  const seen = [];
  const api = new RestApi(async (request) => (request.query?.watch ? watch(request) : listAt(version)));
  await new Informer(
    {
      collection: { type: CONFIG_MAPS },
      trim: (it) => it,
      onChange: (it) => seen.push(it.metadata.resourceVersion),
    },
    { api, clock: systemClock, logger: createLogger('silent') },
  ).start(running.signal);

  version = '2';
  await vi.advanceTimersByTimeAsync(statedMs);
  expect(seen.at(-1)).toBe('2');
});
