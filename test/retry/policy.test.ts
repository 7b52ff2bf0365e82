import { describe, expect, test } from 'vitest';
import { sleep, systemClock } from '../../src/support/clock.js';
import { InputError, isOutage, OutageError } from '../../src/support/errors.js';
import { toFailure } from '../../src/support/failure.js';
import { Backoff } from '../../src/support/retry/backoff.js';
import { parseRetryAfter } from '../../src/support/retry/http.js';
import { retrying, type RetryOptions } from '../../src/support/retry/retry.js';
import { awaitResponse, runInRetryScope, trackRetryScopes, Waits } from '../../src/support/retry/scope.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';

useSimulatedTime();
trackRetryScopes();

const HOUR = 3_600_000;
const DOWN = new OutageError('The service is down.');

describe('delays', () => {
  const delaysWith = (random: number, retryAfterMs?: number) => {
    const backoff = new Backoff({ random: () => random });
    return Array.from({ length: 7 }, () => backoff.nextDelayMs(retryAfterMs));
  };

  test('double up to a limit, and chance takes off up to half', () => {
    expect(delaysWith(1)).toEqual([100, 200, 400, 800, 1_600, 3_000, 3_000]);
    expect(delaysWith(0)).toEqual([50, 100, 200, 400, 800, 1_500, 1_500]);
  });

  test('are never shorter than Retry-After, up to five minutes', () => {
    expect([delaysWith(0, 10_000)[0], delaysWith(1, 10_000)[0]]).toEqual([10_000, 10_050]);
    expect(delaysWith(0, 24 * HOUR)[0]).toBe(300_000);
  });

  test.each([
    ['7', 7_000],
    ['Thu, 01 Jan 1970 00:01:00 GMT', 60_000],
    ['-1', undefined],
    ['soon', undefined],
  ])('Retry-After: %s is %s ms', (header, ms) => expect(parseRetryAfter(header, 0)).toBe(ms));
});

/** Work that fails with `state.error` until that is cleared. */
function startWork(error: Error, options: Partial<RetryOptions> = {}, isInScope = true) {
  const ending = new AbortController();
  const waits = new Waits(systemClock);
  const state = { error: error as Error | undefined, tries: 0, outcome: undefined as unknown };
  const action = async () => (state.tries++, state.error ? Promise.reject(state.error) : 'done');
  const work = () => retrying({ briefMs: 1_000, ...options }, action, () => true);
  void (isInScope ? runInRetryScope({ signal: ending.signal, waits }, work) : work())
    .catch((thrown) => thrown)
    .then((outcome) => (state.outcome = outcome));
  return { state, waits, ending };
}

describe('in a scope', () => {
  test('an outage is shown, and waited out however long it lasts', async () => {
    const { state, waits } = startWork(DOWN);
    await pass(500);
    expect(waits.outage).toEqual({ message: DOWN.message, ms: 500, isLasting: false });
    await pass(HOUR / 4);
    expect([state.outcome, waits.outage?.isLasting]).toEqual([undefined, true]);
    state.error = undefined;
    await pass(3_000);
    expect([state.outcome, waits.outage]).toEqual(['done', undefined]);
  });

  test('the end of the scope ends a wait at once, also one that the server asked for', async () => {
    const { state, waits, ending } = startWork(new OutageError('Slow down.', { retryAfterMs: 60_000 }));
    await pass(59_000);
    ending.abort('canceled');
    await pass(0);
    expect([state.tries, state.outcome, waits.outage]).toEqual([1, 'canceled', undefined]);
  });

  test("a limit that the user set makes the outage the job's failure", async () => {
    const { state } = startWork(DOWN, { limitMs: 30_000 });
    await pass(29_999);
    expect(state.outcome).toBeUndefined();
    await pass(1);
    expect(toFailure(state.outcome).message).toBe('The service is down. It was tried for 30 s.');
    expect(isOutage(state.outcome)).toBe(false);
  });

  test('an error that is no outage is tried only briefly', async () => {
    const error = new Error('Unknown code 4711.');
    const { state } = startWork(error);
    await pass(1_000);
    expect(state.outcome).toBe(error);
  });

  test('a request that hangs counts as an outage after a second, and is shown after 30', async () => {
    const waits = new Waits(systemClock);
    const scope = { signal: new AbortController().signal, waits };
    void runInRetryScope(scope, () => awaitResponse('S3', sleep(systemClock, 31_000)));
    const seen = [];
    for (const ms of [999, 1, 29_000, 1_000]) seen.push(await pass(ms).then(() => waits.outage?.isLasting));
    expect(seen).toEqual([undefined, false, true, undefined]);
  });
});

test('outside a scope, an outage is soon passed on as one', async () => {
  const { state } = startWork(DOWN, {}, false);
  await pass(1_000);
  expect(state.outcome).toBe(DOWN);
});

test('an outage stays one inside a plain error, but not inside an InputError', () => {
  const cause = new OutageError('Slow down.', { retryAfterMs: 5 });
  expect(toFailure(new Error('No rates', { cause }))).toMatchObject({ outage: true, retryAfterMs: 5 });
  expect(isOutage(new Error('No rates', { cause: new InputError('Wrong address', { cause }) }))).toBe(false);
});
