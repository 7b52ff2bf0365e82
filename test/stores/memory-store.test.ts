import { expect, test } from 'vitest';
import { MemoryStore } from '../support/memory-store.js';
import { testStoreContract } from './contract.js';
import { bytes } from './helpers.js';

testStoreContract(async () => [new MemoryStore(), new MemoryStore('memory://job-2')]);

test.each([
  ['before', false],
  ['after', true],
])('a fault %s a write fails the call', async (failingPhase, isWritten) => {
  const store = new MemoryStore();
  store.hook = ({ phase }) => {
    if (phase === failingPhase) throw new Error('lost');
  };
  await expect(store.create('key', bytes('x'))).rejects.toThrow('lost');
  expect(store.objects.has('key')).toBe(isWritten);
});
