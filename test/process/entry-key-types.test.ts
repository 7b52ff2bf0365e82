// An upgrade that changes the type of a map's keys is warned of.
import { describe, expect, test } from 'vitest';
import { withoutWatermarks } from '../../src/runtime/jobmanager/decide/progress-share.js';
import { batches, collector, startJob } from '../runtime/harness.js';

const inMapState = (stream) =>
  stream
    .keyBy((entry) => String(entry))
    .process((ctx) => {
      const counts = ctx.mapState('counts');
      return { onRecord: (entry) => counts.set(entry, (counts.get(entry) ?? 0) + 1) };
    });

const inBroadcastState = (stream) =>
  stream.connect(stream.broadcast()).process((ctx) => {
    const counts = ctx.broadcastState('counts');
    return { onRecord() {}, onBroadcast: (entry) => counts.set(entry, (counts.get(entry) ?? 0) + 1) };
  });

describe.each([
  ['a map state on hashmap', inMapState, 'hashmap'],
  ['a map state on rocksdb', inMapState, 'rocksdb'],
  ['a broadcast state', inBroadcastState, 'hashmap'],
])('the keys of %s', (_, counting, type) => {
  async function run(entries, from?, parallelism = 1) {
    const source = { ...batches([entries]), splits: () => [{ id: '0', position: 0 }] };
    const job = await startJob((env) => counting(env.from(source)).name('count').to(collector()), {
      from,
      parallelism,
      spec: { stateBackend: { type } },
    });
    await job.drained();
    return { snapshot: await job.checkpoint(), warnings: job.warnings };
  }

  function ofOtherCode(snapshot) {
    const progress = snapshot.metadata.steps.flatMap((step) => step.progress ?? []);
    for (const saved of progress.flatMap(({ entryKeyTypes = [] }) => entryKeyTypes))
      saved.codeDigests = ['old'];
    return { ...snapshot, metadata: withoutWatermarks(snapshot.metadata) };
  }

  function withoutTypes(snapshot) {
    for (const step of snapshot.metadata.steps) delete step.progress;
    return snapshot;
  }

  describe.each([
    ['of other code', ofOtherCode],
    ['that lists no types', withoutTypes],
  ])('in a snapshot %s', (_, aged) => {
    test('give one warning if their type has changed', async () => {
      const { snapshot } = await run([1, 2]);
      const upgraded = await run(['1', '2', [1]], aged(snapshot));
      expect(upgraded.warnings).toEqual([
        expect.stringMatching(/^Step "count": The state "counts" .* '1' of the type string, .* type number,/),
      ]);
      expect((await run(['3'], upgraded.snapshot)).warnings).toEqual([]);
    });

    test('give none if they have always mixed types, even with a type in one subtask alone', async () => {
      const { snapshot } = await run([1, 2, 3, 4, 5, 6, 'total'], undefined, 3);
      const { warnings } = await run(['a', 'b', 'c', 'd', 'e', 'f', 7], aged(snapshot), 2);
      expect(warnings).toEqual([]);
    });
  });

  test('give none for a further type under the same code', async () => {
    expect((await run(['total'], (await run([1])).snapshot)).warnings).toEqual([]);
  });

  test('are still compared after a restart before the first record', async () => {
    const idle = await run([], ofOtherCode((await run([1])).snapshot));
    expect((await run([[1, 'a']], idle.snapshot)).warnings).toEqual([
      expect.stringContaining('of the type [number, string]'),
    ]);
  });
});
