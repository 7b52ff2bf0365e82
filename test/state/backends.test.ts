import fc from 'fast-check';
import { describe, test } from 'vitest';
import { MemoryStore } from '../support/memory-store.js';
import { backendContract } from './contract.js';
import { action, emptyModel, expectSame, perform } from './model.js';
import { BACKENDS, FIRST_ID, openSubtasks } from './subtasks.js';

describe.each(BACKENDS)('%s', backendContract);

const actions = fc.array(action, { minLength: 60, maxLength: 120 });
const life = fc.record({
  type: fc.constantFrom('rocksdb', 'rocksdb', 'hashmap'),
  parallelism: fc.constantFrom(1, 1, 2, 3),
  writeBackCacheSize: fc.constantFrom('1kb', '4kb', '1mb'),
  beforeCuts: fc.tuple(actions, actions),
  afterLastCut: actions,
});

test('states behave as plain Maps do, across restores on either backend at any parallelism', async () => {
  const property = fc.asyncProperty(fc.array(life, { minLength: 4, maxLength: 4 }), async (lives) => {
    const store = new MemoryStore();
    let model = emptyModel();
    let id = FIRST_ID;
    let from;
    for (const { type, parallelism, writeBackCacheSize, beforeCuts, afterLastCut } of lives) {
      const step = await openSubtasks(type, parallelism, { from, writeBackCacheSize });
      let snapshots;
      for (const stretch of beforeCuts) {
        for (const [index, { taken }] of (snapshots ?? []).entries())
          step.all[index].backend.committed((await taken).id);
        perform(step, model, stretch);
        id++;
        snapshots = await Promise.all(step.all.map(({ startSnapshot }) => startSnapshot(store, id)));
      }

      const modelAtCut = structuredClone(model);
      perform(step, model, afterLastCut);
      expectSame(step, model);
      const taken = await Promise.all(snapshots.map(({ taken }) => taken));
      from = { store, id, parts: taken.flatMap(({ parts }) => parts) };
      model = modelAtCut;
      for (const { backend } of step.all) await backend.close();
    }
  });
  // A failure prints its seed. Shrinking would open thousands of databases.
  await fc.assert(property, { numRuns: Number(process.env.RUNS ?? 6), endOnFailure: true });
});
