import { expect, test, vi } from 'vitest';
import { RetentionWarnings } from '../../src/storage/retention/warnings.js';
import { CleanUpDeniedError } from '../../src/storage/stores/unfinished.js';
import { OutageError } from '../../src/support/errors.js';

function setUp() {
  const time = { now: 0 };
  const store = {
    pathOf: () => 's3://bucket/job',
    expiryRules: vi.fn(async () => ['"old" deletes objects']),
  };
  const logger = { info: vi.fn(), warn: vi.fn() };
  const warnings = new RetentionWarnings({ store, clock: { now: () => time.now }, logger } as never);
  return { time, store, logger, warnings };
}

test('a job that may not remove uploads is as patient with an outage as any other', () => {
  const { time, store, logger, warnings } = setUp();
  const denial = new CleanUpDeniedError(store as never, new Error('denied'));
  warnings.recordSweep(denial);
  time.now += 60 * 60_000;
  warnings.recordSweep(new OutageError('SlowDown'));
  warnings.recordSweep(denial);
  expect(logger.warn).toHaveBeenCalledOnce();

  warnings.recordSweep(new OutageError('SlowDown'));
  time.now += 5 * 60_000;
  warnings.recordSweep(new OutageError('SlowDown'));
  expect(warnings.current.retention).toBe('Could not delete old files: SlowDown');
});

test('a check of the lifecycle rules that meets an outage is not delayed for an hour', async () => {
  const { store, warnings } = setUp();
  store.expiryRules.mockRejectedValueOnce(new OutageError('SlowDown'));
  for (let look = 0; look < 3; look++) await warnings.checkExpiryRules();
  expect(warnings.current.expiry).toContain('"old" deletes objects');
  expect(store.expiryRules).toHaveBeenCalledTimes(2);
});
