import { parquetReadObjects } from 'hyparquet';
import { expect, test } from 'vitest';
import type { SubtaskContext } from '../../src/api/connector.js';
import { fileSink, fileSource } from '../../src/connectors/index.js';
import { openStore } from '../../src/storage/stores/open.js';
import { StateError } from '../../src/support/errors.js';
import { testSink } from '../../src/testing/index.js';
import { collect } from '../stores/helpers.js';
import { contextOf, range, readAll } from './helpers.js';

/** How the file sink commits on any store. Each step uses a new sink, as another process would. */
export function testFileSinkCommits(newFolder: () => string): void {
  const sinkAt = (path: string) => fileSink({ path, format: 'text' });
  const open = async (path: string, place?: Partial<SubtaskContext>) => sinkAt(path).open(contextOf(place));
  const commit = async (path: string, pending: unknown[]) =>
    sinkAt(path).commit!(JSON.parse(JSON.stringify(pending)), { ...contextOf(), checkpointId: 1 });
  const prepared = async (path: string, records: string[], place?: Partial<SubtaskContext>) => {
    const writer = await open(path, place);
    await writer.write(records);
    const pending = (await writer.prepare!(1)) as never[];
    await writer.close!();
    return pending;
  };
  const visible = async (path: string) =>
    (await collect((await openStore(path, {})).list(''))).map((o) => o.key);
  const staged = async (path: string) =>
    (await collect((await openStore(path, {})).listUnfinished(''))).map(({ key }) => key).sort();
  const lines = (path: string) => readAll(fileSource({ path, format: 'text' }));

  const idsIn = {
    jsonl: (bytes: Uint8Array) =>
      Buffer.from(bytes)
        .toString()
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).id),
    parquet: async (bytes: Uint8Array) =>
      (await parquetReadObjects({ file: new Uint8Array(bytes).buffer })).map(({ id }) => id),
  };

  test.each([
    { format: 'jsonl' },
    { format: 'jsonl', maxFileBytes: 1, folder: ({ id }) => `by/${id % 3}` },
    { format: 'parquet', columns: { id: 'int' }, folder: { time: 'event' } },
  ] as const)('keeps the contract of a sink, and leaves nothing behind, with %o', async (options) => {
    const path = newFolder();
    const store = await openStore(path, {});
    const read = async () => {
      const files = await Promise.all((await visible(path)).map((key) => store.get(key)));
      return (await Promise.all(files.map(async (file) => idsIn[options.format](file)))).flat();
    };
    await testSink({ sink: () => fileSink({ path, ...options }), record: (id) => ({ id }), read });
    expect(await staged(path)).toEqual([]);
  });

  test('cleans up after the attempts that have ended, and not after a later one or another sink', async () => {
    const path = newFolder();
    const keyOf = async (place) => ((await prepared(path, ['a'], place)) as { key: string }[])[0]!.key;
    const kept = [await keyOf({ attempt: 8 }), await keyOf({ attempt: 1, uid: 'other' })];
    await keyOf({ attempt: 7, subtask: 1, parallelism: 2 });
    await keyOf({ attempt: 2 });
    await sinkAt(path).cleanUp!({ ...contextOf(), lastAttempt: 7, stagingPath: path });
    expect(await staged(path)).toEqual(kept.sort());
  });

  test('shows nothing before the commit, and everything once after two', async () => {
    const path = newFolder();
    const records = range(1, 9_000).map((n) => String(n).padEnd(1_000, '.'));
    const pending = await prepared(path, records);
    expect(await visible(path)).toEqual([]);

    await commit(path, pending);
    await commit(path, pending);
    expect(await visible(path)).toEqual([
      expect.stringMatching(/^part-[0-9a-f]{12}-000001-0-000000-[0-9a-f]{12}\.txt$/),
    ]);
    expect(await lines(path)).toEqual(records);
    expect(await staged(path)).toEqual([]);
  });

  test('starts a file for each checkpoint that has records, and drops what was not prepared', async () => {
    const path = newFolder();
    const writer = await open(path);
    const pending = [];
    for (const records of [['a'], [], ['b']]) {
      await writer.write(records);
      pending.push(...((await writer.prepare!(1)) as never[]));
    }
    await writer.write(['x'.repeat(9 * 2 ** 20)]);
    await writer.close!();

    await commit(path, pending);
    expect(await visible(path)).toHaveLength(2);
    expect(await lines(path)).toEqual(['a', 'b']);
    expect(await staged(path)).toEqual([]);
  });

  test('sweeps only what its own subtask, or a removed one, left in earlier attempts', async () => {
    const path = newFolder();
    const leave = (place: Partial<SubtaskContext>) => prepared(path, ['x'], { parallelism: 3, ...place });
    const kept = [
      ...(await leave({ attempt: 9 })),
      ...(await leave({ subtask: 1 })),
      ...(await leave({ uid: 'other sink' })),
      ...(await leave({ jobId: 'b'.repeat(32) })),
    ];
    const swept = [...(await leave({})), ...(await leave({ subtask: 2 }))];
    expect(new Set(await staged(path)).size).toBe(6);

    await open(path, { attempt: 5, parallelism: 2 });
    expect(await staged(path)).toEqual(kept.map(({ key }) => String(key)).sort());
    await expect(commit(path, swept)).rejects.toThrow(StateError);
  });

  test('replaces no file when an older copy of the storage path repeats an attempt', async () => {
    const path = newFolder();
    for (const line of ['a', 'b']) await commit(path, await prepared(path, [line], { attempt: 7 }));
    expect((await lines(path)).sort()).toEqual(['a', 'b']);
  });

  test('commits pending files where they were staged, also when the path has changed since', async () => {
    const path = newFolder();
    await commit(newFolder(), await prepared(path, ['a']));
    expect(await lines(path)).toEqual(['a']);
  });
}
