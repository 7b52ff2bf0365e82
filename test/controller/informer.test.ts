// The real client and informer run over a connection on which watches fail.
import { expect, onTestFinished, test, vi } from 'vitest';
import { ApiError, CONFIG_MAPS } from '../../src/controller/kubernetes/api/api.js';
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

async function* changed() {
  const object = { metadata: { ...NAME, resourceVersion: '2' } };
  yield `${JSON.stringify({ type: 'MODIFIED', object })}\n`;
  await sleep(systemClock, 60_000);
}

const refusing = (error) => () => Promise.reject(error);

/** The first watch goes wrong, and meanwhile the object changes. */
async function follow(firstWatch, forMs) {
  vi.useFakeTimers({ now: 0 });
  const running = new AbortController();
  onTestFinished(() => {
    running.abort();
    vi.useRealTimers();
  });
  const [requests, seen] = [[], []];
  const api = new RestApi(async (request) => {
    const { watch, resourceVersion } = request.query;
    const number = requests.push(`${watch ? `watch from ${resourceVersion}` : 'list'} at ${Date.now()}`);
    if (!watch) return listAt(number === 1 ? '1' : '2');
    return number === 2 ? firstWatch(request) : changed();
  });
  await new Informer(
    {
      collection: { type: CONFIG_MAPS },
      trim: (it) => it,
      onChange: (it) => seen.push(it.metadata.resourceVersion),
    },
    { api, clock: systemClock, random: () => 0, logger: createLogger('silent') },
  ).start(running.signal);
  await vi.advanceTimersByTimeAsync(forMs);
  expect(seen.at(-1)).toBe('2');
  return requests.slice(2);
}

test.each([
  ['goes silent', silent, ['watch from 1 at 40000']],
  ['cannot connect', refusing(new Error('connect ECONNREFUSED')), ['watch from 1 at 100']],
  ['answers 500', refusing(new ApiError(500, 'etcd is down')), ['watch from 1 at 100']],
  ['answers 429', refusing(new ApiError(429, 'Too many requests', 8_000)), ['watch from 1 at 8000']],
  ['answers 410', gone, ['list at 110', 'watch from 2 at 110']],
  [
    'is ahead of the server',
    refusing(new ApiError(504, 'Timeout: Too large resource version: 1, current: 0')),
    ['list at 100', 'watch from 2 at 100'],
  ],
])('a change is still acted on when the watch %s', async (_, watch, requests) => {
  expect(await follow(watch, 45_000)).toEqual(requests);
});
