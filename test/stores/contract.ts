import { randomBytes } from 'node:crypto';
import { beforeEach, expect, test } from 'vitest';
import { NotFoundError, type ByteRange, type ObjectStore } from '../../src/storage/stores/object-store.js';
import { bytes, collect, text } from './helpers.js';

const MIB = 1024 * 1024;

/** Tests what every ObjectStore must do. `openPair` returns two empty folders, `<x>/job` and `<x>/job-2`. */
export function testStoreContract(openPair: () => Promise<[ObjectStore, ObjectStore]>): void {
  let store: ObjectStore;
  let neighbour: ObjectStore;
  beforeEach(async () => {
    [store, neighbour] = await openPair();
  });

  const keys = async (prefix = '') => (await collect(store.list(prefix))).map(({ key }) => key).sort();
  const read = async (key: string, range?: ByteRange) => Buffer.concat(await collect(store.read(key, range)));
  const stage = async (key: string, content: Uint8Array, into = store) => {
    const writer = into.stage(key);
    await writer.write(content);
    return writer.finish();
  };

  test('returns what was put last', async () => {
    await store.put('a/b', bytes('first'));
    await store.put('a/b', bytes('second'));
    await store.put('empty', bytes(''));
    expect(text(await store.get('a/b'))).toBe('second');
    expect(await store.get('empty')).toHaveLength(0);
    expect(await read('empty')).toHaveLength(0);
  });

  test('names an absent object', async () => {
    await store.put('folder/file', bytes('x'));
    await expect(store.get('absent')).rejects.toThrow(new NotFoundError(`${store.pathOf('')}/absent`));
    await expect(store.get('folder')).rejects.toThrow(NotFoundError);
    await expect(read('absent')).rejects.toThrow(NotFoundError);
    await expect(read('absent', { start: 0, end: 0 })).rejects.toThrow(NotFoundError);
  });

  test('reads ranges, and truncates them at the end', async () => {
    await store.put('digits', bytes('0123456789'));
    expect(text(await read('digits', { start: 2, end: 5 }))).toBe('234');
    expect(text(await read('digits', { start: 7 }))).toBe('789');
    expect(text(await read('digits', { start: 7, end: 99 }))).toBe('789');
    expect(text(await read('digits', { start: 3, end: 3 }))).toBe('');
    expect(text(await read('digits', { start: 10 }))).toBe('');
    expect(text(await read('digits', { start: 99 }))).toBe('');
  });

  test('keeps odd characters in keys', async () => {
    const key = 'a b/ü+%20&<?#>=.txt';
    await store.put(key, bytes('odd'));
    expect(await collect(store.list('a b/'))).toEqual([{ key, size: 3 }]);
    expect(text(await store.get(key))).toBe('odd');
    await store.delete([key]);
    expect(await keys()).toEqual([]);
  });

  test('lists by prefix', async () => {
    expect(await keys()).toEqual([]);
    const all = ['log/01', 'log/02', 'log/10', 'logs/deep/er', 'owner'];
    for (const key of all.toReversed()) await store.put(key, bytes(key));
    expect(await keys()).toEqual(all);
    expect(await keys('log/')).toEqual(['log/01', 'log/02', 'log/10']);
    expect(await keys('log/0')).toEqual(['log/01', 'log/02']);
    expect(await keys('log')).toEqual(all.slice(0, 4));
    expect(await keys('nothing/')).toEqual([]);
  });

  test('lists and deletes more than a thousand keys', async () => {
    const all = Array.from({ length: 1_050 }, (_, index) => `many/${String(index).padStart(4, '0')}`);
    for (let start = 0; start < all.length; start += 50) {
      await Promise.all(all.slice(start, start + 50).map((key) => store.put(key, bytes(''))));
    }
    expect(await keys('many/')).toEqual(all);
    await store.delete([...all.slice(1), 'never/there']);
    await store.delete([]);
    expect(await keys()).toEqual([all[0]]);
  });

  test('never sees a folder whose name only starts the same', async () => {
    await neighbour.put('file', bytes('theirs'));
    await stage('staged', bytes('theirs'), neighbour);
    expect(await keys()).toEqual([]);
    expect(await collect(store.listUnfinished(''))).toEqual([]);
  });

  test('lets one of several rivals create a key', async () => {
    const rivals = ['a', 'b', 'c', 'd', 'e', 'f'];
    const won = await Promise.all(rivals.map((rival) => store.create('log/1', bytes(rival))));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(text(await store.get('log/1'))).toBe(rivals[won.indexOf(true)]);
    expect(await collect(store.listUnfinished(''))).toEqual([]);
  });

  test.each([0, 100, 16 * MIB, 17 * MIB + 1])(
    'uploads %i bytes from a buffer that is reused',
    async (size) => {
      const content = randomBytes(size);
      async function* chunks() {
        const buffer = Buffer.alloc(3 * MIB);
        for (let start = 0; start < size; start += buffer.length) {
          yield buffer.subarray(0, content.copy(buffer, 0, start));
        }
      }
      await store.upload('large', chunks());
      expect((await read('large')).equals(content)).toBe(true);
      expect((await read('large', { start: 7 })).equals(content.subarray(7))).toBe(true);
    },
  );

  test('leaves the old object when an upload fails', async () => {
    await store.put('file', bytes('old'));
    async function* failing() {
      yield Buffer.alloc(9 * MIB);
      throw new Error('no more');
    }
    await expect(store.upload('file', failing())).rejects.toThrow('no more');
    expect(text(await store.get('file'))).toBe('old');
    expect(await collect(store.listUnfinished(''))).toEqual([]);
  });

  test.each([0, 5, 9 * MIB])('hides %i staged bytes until they are published, twice', async (size) => {
    const content = randomBytes(size);
    const staged = JSON.parse(JSON.stringify(await stage('out/part-1', content)));
    expect(await keys()).toEqual([]);
    await expect(store.get('out/part-1')).rejects.toThrow(NotFoundError);

    await store.publish(staged);
    await store.publish(staged);
    expect(await collect(store.list(''))).toEqual([{ key: 'out/part-1', size }]);
    expect((await read('out/part-1')).equals(content)).toBe(true);
    expect(await collect(store.listUnfinished(''))).toEqual([]);
  });

  test('lists unfinished objects by prefix, and cannot publish one that was discarded', async () => {
    const staged = await stage('out/part-a-1', bytes('mine'));
    await stage('out/part-b-1', bytes('other'));
    const unfinished = await collect(store.listUnfinished('out/part-a'));
    expect(unfinished).toEqual([{ key: staged.key, id: staged.id }]);

    await store.discard(unfinished[0]!);
    await store.discard(unfinished[0]!);
    await expect(store.publish(staged)).rejects.toThrow(NotFoundError);
    await store.put(staged.key, bytes('something else'));
    await expect(store.publish(staged)).rejects.toThrow(NotFoundError);
    expect(await collect(store.listUnfinished(''))).toMatchObject([{ key: 'out/part-b-1' }]);
  });

  test('leaves a published object alone when a late cleaner discards it', async () => {
    const staged = await stage('part-1', bytes('kept'));
    await store.publish(staged);
    await store.discard(staged);
    expect(text(await store.get('part-1'))).toBe('kept');
  });

  test('has the server copy an object if it can, and the copy outlasts the original', async () => {
    const key = 'a b/ü+%20&?#.txt';
    await store.put(key, bytes('original'));
    const isCopied = await neighbour.copyFrom?.({ store, key, size: 8 }, key, new AbortController().signal);
    await store.delete([key]);
    expect(isCopied ?? false).toBe(store.pathOf('').startsWith('s3:'));
    expect(await neighbour.get(key).then(text, () => 'nothing')).toBe(isCopied ? 'original' : 'nothing');
  });

  test('leaves nothing of an aborted writer', async () => {
    const writer = store.stage('part-1');
    await writer.write(Buffer.alloc(9 * MIB));
    await writer.abort();
    await store.stage('part-2').abort();
    expect(await collect(store.listUnfinished(''))).toEqual([]);
    expect(await keys()).toEqual([]);
  });
}
