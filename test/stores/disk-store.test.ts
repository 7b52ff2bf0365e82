import { mkdirSync, readdirSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { NotFoundError } from '../../src/storage/stores/object-store.js';
import { normalizePath, openStore } from '../../src/storage/stores/open.js';
import { InputError } from '../../src/support/errors.js';
import { testStoreContract } from './contract.js';
import { bytes, collect, temporaryFolder } from './helpers.js';

describe('the contract', () => {
  testStoreContract(async () => {
    const folder = temporaryFolder();
    return [await openStore(`${folder}/state/job`, {}), await openStore(`${folder}/state/job-2`, {})];
  });
});

async function newStore() {
  const root = temporaryFolder();
  return { root, store: await openStore(root, {}) };
}

test('a staged file is hidden, and is not published once it has been truncated', async () => {
  const { root, store } = await newStore();
  const writer = store.stage('part-1');
  await writer.write(bytes('whole'));
  const staged = await writer.finish();
  expect(readdirSync(root)).toEqual([expect.stringMatching(/^\./)]);

  truncateSync(join(root, readdirSync(root)[0]!), 2);
  await expect(store.publish(staged)).rejects.toThrow(NotFoundError);
  expect(await collect(store.list(''))).toEqual([]);
});

test('deleting prunes empty folders, but not the root', async () => {
  const { root, store } = await newStore();
  await store.put('a/b/c/one', bytes(''));
  await store.put('a/two', bytes(''));
  await store.delete(['a/b/c/one']);
  expect(readdirSync(join(root, 'a'))).toEqual(['two']);
  await store.delete(['a/two']);
  expect(readdirSync(root)).toEqual([]);
});

test('pruning never fails a writer or a reader of the same folders', async () => {
  const { root, store } = await newStore();
  const churn = async (key: string) => {
    for (let round = 0; round < 40; round++) {
      expect(await store.create(key, bytes('x'))).toBe(true);
      expect(await collect(store.list(''))).toContainEqual({ key, size: 1 });
      await store.delete([key]);
    }
  };
  await Promise.all(['a/b/c/1', 'a/b/c/2', 'a/b/d/3'].map(churn));
  expect(readdirSync(root)).toEqual([]);
});

test('a delete that fails for one key still removes the others', async () => {
  const { root, store } = await newStore();
  mkdirSync(join(root, 'folder'));
  await store.put('file', bytes(''));
  await expect(store.delete(['folder', 'file'])).rejects.toThrow('Could not delete 1 of 2 files');
  expect(readdirSync(root)).toEqual(['folder']);
});

test('lists in the order of whole keys, and follows links but not loops', async () => {
  const { root, store } = await newStore();
  for (const key of ['a/x', 'a-b', 'a0']) await store.put(key, bytes(''));
  symlinkSync(join(root, 'a0'), join(root, 'link'));
  symlinkSync(root, join(root, 'a/loop'));
  expect((await collect(store.list(''))).map(({ key }) => key)).toEqual(['a-b', 'a/x', 'a0', 'link']);
});

test('a root that is a file is bad input, and never an empty folder', async () => {
  const file = join(temporaryFolder(), 'file');
  writeFileSync(file, '');
  const store = await openStore(file, {});
  await expect(collect(store.list(''))).rejects.toThrow(InputError);
  await expect(store.get('key')).rejects.toThrow(InputError);
  await expect(store.put('key', bytes(''))).rejects.toThrow(`Cannot use ${file}`);
});

test.each([
  ['s3a://bucket/state/', 's3://bucket/state'],
  ['s3://bucket//', 's3://bucket'],
  ['file:///tmp/a%20b/', '/tmp/a b'],
  ['file:///tmp/a#1', '/tmp/a#1'],
  ['out/', resolve('out')],
])('%s is spelled %s', (path, normal) => expect(normalizePath(path)).toBe(normal));

test.each(['', 'gs://bucket/x', 's3://', 's3:/bucket', 's3:///x', 's3://b/../c', 'file://state/job'])(
  'the path "%s" is refused',
  (path) => expect(() => normalizePath(path)).toThrow(InputError),
);
