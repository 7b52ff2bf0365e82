import { expect, onTestFinished, test, vi } from 'vitest';
import { describeValue } from '../../src/api/checks.js';
import { slotMemory } from '../../src/runtime/taskmanager/slot/memory.js';
import { toFailure } from '../../src/support/failure.js';
import { createLogger } from '../../src/support/logger.js';

test.each([
  [256, 1],
  [1024, 4],
  [16_384, 2],
])(
  "in %i MB, the heaps and buffers of %i slots fit, and take most of what Node's own needs leave",
  (limitMb, slots) => {
    const { heap, bufferBytes } = slotMemory(limitMb * 2 ** 20, slots);
    const usedMb =
      slots * (heap.maxOldGenerationSizeMb + heap.maxYoungGenerationSizeMb + bufferBytes / 2 ** 20);
    expect(usedMb).toBeLessThan(limitMb - 80);
    expect(usedMb).toBeGreaterThan(limitMb / 2);
  },
);

test('a secret shows in no failure, log line or shortened value', () => {
  const secret = `marker"/${'x'.repeat(80)}`;
  vi.stubEnv('STREAMJOB_SECRET_VARIABLES', 'UNSET,PASSWORD');
  vi.stubEnv('PASSWORD', secret);
  onTestFinished(() => void vi.unstubAllEnvs());

  const lines = [];
  createLogger('info', { write: (line) => lines.push(line) }).warn({ secret }, `Refused ${secret}`);
  const { message, stack } = toFailure(new Error(`db://me:${encodeURIComponent(secret)}@host`));
  for (const text of [...lines, message, stack, describeValue(secret)]) {
    expect(text).toContain('[secret]');
    expect(text).not.toContain('marker');
  }
});
