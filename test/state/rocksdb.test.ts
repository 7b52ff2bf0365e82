import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { RocksDatabase } from '@harperfast/rocksdb-js';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { resolveSettings } from '../../src/config/resolve/resolve.js';
import { Database } from '../../src/runtime/state/rocksdb/database.js';
import { cannotLoad, LIBRARY_VERSION } from '../../src/runtime/state/rocksdb/library.js';
import { rocksDbOptions } from '../../src/runtime/state/rocksdb/options.js';
import { slotMemory } from '../../src/runtime/taskmanager/slot/memory.js';
import { upTo } from '../../src/support/lists.js';
import { collector, faucet, startJob } from '../runtime/harness.js';
import { ROOT, tempFolder } from '../support/cli.js';
import { MemoryStore } from '../support/memory-store.js';
import { sharedFileTests } from './shared-files.js';
import { BACKENDS, FIRST_ID, openSubtask } from './subtasks.js';

const MB = 2 ** 20;
const databaseOf = ({ localPath }) => join(localPath, readdirSync(localPath)[0], 'db');

describe('shared files', sharedFileTests);

describe('settings', () => {
  const resolve = (stateBackend) =>
    resolveSettings([
      { origin: 'a test', values: { job: { entry: 'a.ts' }, storage: { path: 'a' }, stateBackend } },
    ]);

  test('each reaches RocksDB', async () => {
    const { settings } = resolve({
      type: 'rocksdb',
      blockCacheSize: '3mb',
      writeBufferSize: '2 Mi',
      writeBufferCount: 5,
      backgroundJobs: 3,
      maxOpenFiles: 77,
      writeBackCacheSize: '10kb',
    });
    const task = await openSubtask('rocksdb', settings.stateBackend);
    const path = databaseOf(task);
    const optionsFile = readdirSync(path).findLast((name) => name.startsWith('OPTIONS-'));
    expect(readFileSync(join(path, optionsFile), 'utf8').split(/\s+/)).toEqual(
      expect.arrayContaining([
        `write_buffer_size=${2 * MB}`,
        'max_write_buffer_number=5',
        'max_background_jobs=3',
        'max_open_files=77',
      ]),
    );

    // A second handle on an open path shares its database.
    using(RocksDatabase.open(path), (db) => {
      expect(db.getDBIntProperty('rocksdb.block-cache-capacity')).toBe(3 * MB);
      for (const key of upTo(100)) task.table.set(key, 'x'.repeat(400));
      task.backend.trim();
      const cached = 100 - db.getDBIntProperty('rocksdb.num-entries-active-mem-table');
      expect(cached).toBeGreaterThan(5);
      expect(cached).toBeLessThan(15);
    });
  });

  test('that the backend would ignore, or that make no sense, are rejected', () => {
    expect(() => resolve({ maxOpenFiles: 100 })).toThrow(
      'maxOpenFiles is only for stateBackend.type rocksdb',
    );
    expect(() => resolve({ type: 'rocksdb', blockCacheSize: '0mb' })).toThrow('a size such as');
  });

  test.each([
    [512, 1, 1],
    [1024, 4, 10],
    [8192, 16, 30],
  ])('by default fit %i MB with %i slots of %i keyed steps', (limitMb, slots, steps) => {
    const options = rocksDbOptions({}, { limitBytes: limitMb * MB, slots, threadTag: '' }, steps);
    const { heap } = slotMemory(limitMb * MB, slots, 'rocksdb');
    const heapBytes = (heap.maxOldGenerationSizeMb + heap.maxYoungGenerationSizeMb) * MB;
    const bufferBytes = steps * options.writeBufferBytes * (options.writeBufferCount + 1);
    expect(options.blockCacheBytes + slots * (heapBytes + bufferBytes)).toBeLessThan(0.75 * limitMb * MB);
    expect(steps * options.writeBackBytes).toBeLessThan(heapBytes / 4);
  });
});

function using(db, use) {
  try {
    use(db);
  } finally {
    db.close();
  }
}

test('a value that grows in place is pushed out of the cache', async () => {
  const { table, backend } = await openSubtask('rocksdb', { writeBackCacheSize: '64kb' });
  const list = [];
  table.set('key', list);
  for (const _ of upTo(200)) {
    table.get('key').push('x'.repeat(1_000));
    backend.trim();
  }
  expect(list.length).toBeLessThan(100);
  expect(table.get('key')).toHaveLength(200);
});

test('a queue is never scanned from before its first entry, where the deleted rows lie', async () => {
  const { entries, backend } = await openSubtask('rocksdb', { writeBackCacheSize: '1kb' });
  for (const entry of upTo(200)) entries.set('key', entry, 0);
  backend.trim();
  const scan = vi.spyOn(Database.prototype, 'scan');
  for (const entry of upTo(50)) {
    expect(entries.entries('key', { from: -Infinity, to: entry })).toEqual([[entry, 0]]);
    entries.delete('key', entry);
  }
  const starts = scan.mock.calls.map(([start]) => start);
  scan.mockRestore();
  expect(new Set(starts).size).toBeGreaterThanOrEqual(49);
});

test('the database works on after it has been reopened for a new manifest', async () => {
  const database = await Database.open(join(tempFolder(), 'db'), rocksDbOptions(), 'write');
  database.put('a', Buffer.from('1'));
  database.reopen();
  expect(database.scan('a', 'b', 10).rows).toEqual([{ key: 'a', value: '1' }]);
  database.close();
});

test('local folders go when their task or its process ends, and no others', async () => {
  const localPath = tempFolder({ 'mine/notes.txt': '' });
  mkdirSync(join(localPath, 'streamjob-rocksdb-of-a-killed-process'));
  const first = await openSubtask('rocksdb', { localPath });
  const second = await openSubtask('rocksdb', { localPath });
  first.table.set(1, 1);
  await openSubtask('hashmap', { localPath, from: await first.snapshot(new MemoryStore(), FIRST_ID) });
  await first.backend.close();
  await second.backend.close();
  expect(readdirSync(localPath)).toEqual(['mine']);

  writeFileSync(join(localPath, 'file'), '');
  await expect(openSubtask('rocksdb', { localPath: join(localPath, 'file') })).rejects.toThrow(
    'stateBackend.localPath',
  );
});

test('npm installs the binary on Node 20 from the lockfile, and the error says how to get it otherwise', () => {
  const read = (name) => JSON.parse(readFileSync(join(ROOT, name), 'utf8'));
  const { packages } = read('package-lock.json');
  const binaries = packages['node_modules/@harperfast/rocksdb-js'].optionalDependencies;
  expect(read('package.json').optionalDependencies).toMatchObject(binaries);
  for (const name of Object.keys(binaries)) {
    const { version, engines } = packages[`node_modules/${name}`];
    expect(version).toBe(LIBRARY_VERSION);
    expect(engines, `delete "engines" from ${name} in package-lock.json`).toBeUndefined();
  }

  const { message } = cannotLoad(new Error('Unable to locate rocksdb-js native binding'));
  const [, name] = new RegExp(`npm i (\\S+)@${LIBRARY_VERSION}$`).exec(message);
  expect(read(`node_modules/${name}/package.json`).version).toBe(LIBRARY_VERSION);
});

test.each(BACKENDS)(
  'T6: keyed steps saved unchained on %s find their state when they are chained',
  async (type) => {
    const summing = (ctx) => {
      const sum = ctx.valueState('sum');
      return {
        onRecord([key, n], out) {
          sum.set((sum.get() ?? 0) + n);
          out.emit([key, sum.get()]);
        },
      };
    };
    const run = async (chained, options) => {
      const [source, sink] = [faucet(), collector()];
      const job = await startJob((env) => {
        let stream = env.from(source).uid('source');
        for (const uid of ['sums', 'sums of sums']) {
          const step = stream
            .keyBy(([key]) => key)
            .process(summing)
            .uid(uid);
          stream = (chained ? step : step.disableChaining()).map((pair) => pair);
        }
        stream.to(sink);
      }, options);
      source.push(...upTo(10).map((key) => [key, key]));
      await vi.waitFor(() => expect(sink.records).toHaveLength(10), { timeout: 20_000, interval: 5 });
      const saved = await job.checkpoint();
      await job.cancel();
      return { saved, results: sink.records.toSorted(([a], [b]) => a - b) };
    };

    const { saved } = await run(false, { parallelism: 2, spec: { stateBackend: { type } } });
    const { results } = await run(true, {
      from: saved,
      parallelism: 2,
      spec: { stateBackend: { type: 'rocksdb' } },
    });
    expect(results).toEqual(upTo(10).map((key) => [key, 3 * key]));
  },
);

test('state that ends before a checkpoint never reaches RocksDB', async () => {
  const { table, entries } = await openSubtask('rocksdb');
  const calls = ['get', 'put', 'remove', 'scan'].map((name) => vi.spyOn(Database.prototype, name));
  onTestFinished(() => calls.forEach((spy) => spy.mockRestore()));
  for (const key of upTo(50)) {
    table.set(key, (table.get(key) ?? 0) + 1);
    entries.set(key, 1, 'one');
    expect(entries.entries(key)).toEqual([[1, 'one']]);
    table.delete(key);
    entries.clear(key);
  }
  expect(calls.flatMap(({ mock }) => mock.calls)).toEqual([]);
});

test('rows that are read ahead are the stored ones, and replace no newer value', async () => {
  const { table, backend } = await openSubtask('rocksdb', { writeBackCacheSize: '1kb' });
  const keys = upTo(100);
  for (const key of keys) table.set(2 * key, { n: (table.get(2 * key)?.n ?? 0) + key });
  backend.trim();
  table.set(4, 'newer');
  backend.prefetch(keys);
  const get = vi.spyOn(Database.prototype, 'get');
  onTestFinished(() => get.mockRestore());
  expect(keys.map((key) => table.get(key))).toEqual(
    keys.map((key) => (key === 4 ? 'newer' : key % 2 === 0 ? { n: key / 2 } : undefined)),
  );
  expect(get).not.toHaveBeenCalled();
});

test('state that has outlived a checkpoint is not read while all of it is cached', async () => {
  const { table, entries, times, snapshot } = await openSubtask('rocksdb');
  for (const key of [0, 1_000]) {
    table.set(key, 'kept');
    entries.set(key, 1, 'kept');
    times.at(key).set(key, 'kept');
  }
  await snapshot(new MemoryStore(), FIRST_ID);
  const calls = ['get', 'put', 'remove', 'scan'].map((name) => vi.spyOn(Database.prototype, name));
  onTestFinished(() => calls.forEach((spy) => spy.mockRestore()));
  for (let key = 1; key < 50; key++) {
    const found = [table.get(key), entries.get(key, 1), times.at(key).get(key), ...entries.entries(key)];
    expect(found).toEqual([undefined, undefined, undefined]);
    table.delete(key);
    entries.clear(key);
  }
  expect(calls.flatMap(({ mock }) => mock.calls)).toEqual([]);
});

test('of the keys that the cache lacks, hardly any are read but those that it evicted', async () => {
  const { table, entries, backend } = await openSubtask('rocksdb', { writeBackCacheSize: '256kb' });
  const keys = upTo(1_000);
  for (const key of keys) {
    table.set(2 * key, key);
    entries.set(2 * key, 1, key);
    backend.trim();
  }
  const calls = ['get', 'scan'].map((name) => vi.spyOn(Database.prototype, name));
  onTestFinished(() => calls.forEach((spy) => spy.mockRestore()));
  expect(keys.filter((key) => table.get(2 * key + 1) !== undefined || !entries.isEmpty(2 * key + 1))).toEqual(
    [],
  );
  expect(calls.flatMap(({ mock }) => mock.calls).length).toBeLessThan(100);
  expect(keys.map((key) => [table.get(2 * key), entries.get(2 * key, 1)])).toEqual(
    keys.map((key) => [key, key]),
  );
});
