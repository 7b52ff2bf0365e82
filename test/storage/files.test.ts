import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeFile, encodeFile } from '../../src/storage/envelope.js';
import { recordKey } from '../../src/storage/layout.js';
import { readLog } from '../../src/storage/log/read.js';
import { RECORD_FORMAT } from '../../src/storage/log/record.js';
import { Sweeper } from '../../src/storage/retention/sweeper.js';
import { copyToSavepoint, readSnapshot, writeSnapshot } from '../../src/storage/snapshot/files.js';
import { METADATA_FORMAT, type SnapshotMetadata } from '../../src/storage/snapshot/metadata.js';
import { StateError } from '../../src/support/errors.js';
import { MemoryStore } from '../support/memory-store.js';
import { fence, nextCheckpoint, policyWith } from './helpers.js';

const FOLDER = 'checkpoints/chk-1000000001';
const SNAPSHOT = { kind: 'checkpoint', id: 1_000_000_001, folder: FOLDER, time: 0, size: 0 } as const;
const FILE = { scope: 'snapshot', name: 'keyed-1-0.state', size: 4 } as const;
const PART = {
  type: 'keyed-blocks',
  files: [FILE],
  firstKeyGroup: 0,
  offsets: [0, 4],
  states: ['sum'],
} as const;
const STEP = { uid: 'totals', name: 'Sum', parallelism: 1, states: [{ name: 'sum', kind: 'value' }] };
const METADATA: SnapshotMetadata = {
  jobId: '0'.repeat(32),
  jobName: 'orders',
  checkpointId: SNAPSHOT.id,
  time: 0,
  maxParallelism: 1,
  steps: [{ ...STEP, subtasks: [[PART]] }],
};
const BYTES = encodeFile(METADATA_FORMAT, METADATA);
const decode = (bytes: Uint8Array) => decodeFile(METADATA_FORMAT, bytes, 'the-file');

describe('the envelope', () => {
  test('every flipped bit and every truncation is noticed', () => {
    expect(decode(BYTES)).toEqual(METADATA);
    for (let index = 0; index < BYTES.length; index++) {
      const flipped = Buffer.from(BYTES);
      flipped[index]! ^= 1 << (index % 8);
      expect(() => decode(flipped)).toThrow(/^the-file /);
      expect(() => decode(BYTES.subarray(0, index))).toThrow(/^the-file is damaged/);
    }
  });

  test('any bytes, and any JSON under a good checksum, give a clear error', () => {
    const wrapped = fc.jsonValue().map((value) => encodeFile(METADATA_FORMAT, value as never));
    fc.assert(
      fc.property(fc.oneof(fc.uint8Array(), wrapped), (bytes) => {
        expect(() => decode(bytes)).toThrow(StateError);
      }),
    );
  });

  test('any bytes in the newest record, or any value in one of its fields, give a state or a clear error', async () => {
    const store = new MemoryStore();
    const { newest } = await fence(store);
    const fields = fc.constantFrom(...Object.keys(newest.state), 'regionAttempts');
    const altered = fc
      .tuple(fields, fc.jsonValue())
      .map(([field, value]) =>
        encodeFile(RECORD_FORMAT, { ...newest, state: { ...newest.state, [field]: value } }),
      );
    await fc.assert(
      fc.asyncProperty(fc.oneof(fc.uint8Array(), altered), async (bytes) => {
        store.objects.set(recordKey(1), bytes);
        const outcome = await readLog(store).then(
          (record) => `record ${record?.number}`,
          (error) => (error instanceof StateError ? error.message : error),
        );
        expect(outcome).toMatch(/^record 1$|log\/0+1 /);
      }),
    );
  });

  test('a newer version, or a part of an unknown type, is refused', () => {
    expect(() => decode(encodeFile({ ...METADATA_FORMAT, version: 2 }, METADATA))).toThrow(
      'format version 2',
    );
    const future: any = { ...METADATA, steps: [{ ...STEP, subtasks: [[{ type: 'future', files: [] }]] }] };
    expect(() => decode(encodeFile(METADATA_FORMAT, future))).toThrow('If a newer StreamJob wrote it');
  });
});

describe('a snapshot', () => {
  async function written() {
    const store = new MemoryStore();
    await store.put(`${FOLDER}/${FILE.name}`, Buffer.from('1234'));
    expect(await writeSnapshot(store, FOLDER, METADATA)).toBe(BYTES.length + 4);
    return store;
  }

  test('is read as it was written', async () => {
    expect(await readSnapshot(await written(), SNAPSHOT)).toEqual(METADATA);
  });

  test.each(['_metadata', FILE.name])('names its %s when that is missing or truncated', async (name) => {
    const store = await written();
    const key = `${FOLDER}/${name}`;
    await store.put(key, Buffer.from('12'));
    await expect(readSnapshot(store, SNAPSHOT)).rejects.toThrow(`${key} is damaged`);
    await store.delete([key]);
    await expect(readSnapshot(store, SNAPSHOT)).rejects.toThrow(`${key} is missing`);
  });

  test.each([true, false])(
    'is read for a savepoint only if the server cannot copy it (can: %s)',
    async (can) => {
      const store = await written();
      const read: string[] = [];
      store.hook = ({ method, key, phase }) => method === 'read' && phase === 'after' && read.push(key);
      const copyFrom = async (source, key) => can && !!store.objects.set(key, store.objects.get(source.key)!);
      const savepoint = { ...SNAPSHOT, folder: 'saved' };
      await copyToSavepoint(Object.assign(store, { copyFrom }), savepoint, 0, new AbortController().signal);
      expect(await readSnapshot(store, savepoint)).toEqual(METADATA);
      expect(read).toEqual(can ? [] : [`${FOLDER}/${FILE.name}`]);
    },
  );

  test('is copied to a savepoint once, though the copy has to be retried', async () => {
    const store = await written();
    const savepoint = { ...SNAPSHOT, folder: 'saved' };
    const copied = new Set<string>();
    const copy = () => copyToSavepoint(store, savepoint, 0, new AbortController().signal, copied);
    const read: string[] = [];
    let isDown = true;
    store.hook = ({ method, key, phase }) => {
      if (method === 'read' && phase === 'after') read.push(key);
      if (isDown && key === 'saved/_metadata') throw new Error('Slow down');
    };
    await expect(copy()).rejects.toThrow('Slow down');
    isDown = false;
    await copy();
    expect(read).toEqual([`${FOLDER}/${FILE.name}`]);
    expect(await readSnapshot(store, savepoint)).toEqual(METADATA);
  });

  test('that could not be read back is not written', async () => {
    const store = new MemoryStore();
    await expect(writeSnapshot(store, FOLDER, { ...METADATA, maxParallelism: NaN })).rejects.toThrow(
      StateError,
    );
    expect(store.objects.size).toBe(0);
  });
});

describe('the sweeper', () => {
  const rethrow = (error: unknown) => {
    if (error) throw error;
  };
  const checkpointKeys = (store: MemoryStore) =>
    [...store.objects.keys()].filter((key) => key.startsWith('checkpoints/'));

  test('deletes what the log dropped, and nothing that is kept, undecided or not ours', async () => {
    const store = new MemoryStore();
    const log = await fence(store, 'orders', policyWith({ checkpoints: { retain: { count: 1 } } }));
    await log.append(nextCheckpoint(log));
    await log.append(nextCheckpoint(log));
    const spared = [
      `${FOLDER}/notes.txt`,
      'checkpoints/chk-1/_metadata',
      'checkpoints/chk-1000000002/_metadata',
      'checkpoints/chk-1000000003/keyed-1-0.state',
    ];
    for (const key of [`${FOLDER}/_metadata`, `${FOLDER}/${FILE.name}`, ...spared])
      await store.put(key, BYTES);
    await store.stage(`${FOLDER}/keyed-1-1.state`).write(BYTES);

    await new Sweeper(store, log, rethrow).sweep();
    expect(checkpointKeys(store)).toEqual(spared);
    expect((await store.listUnfinished('')[Symbol.asyncIterator]().next()).done).toBe(true);
  });

  test("of a deposed JobManager leaves its successor's files, and the successor clears its leftovers", async () => {
    const store = new MemoryStore();
    const deposed = await fence(store);
    const successor = await fence(store);
    const keys = [`${FOLDER}/${FILE.name}`, `checkpoints/chk-2000000001/${FILE.name}`];
    for (const key of keys) await store.put(key, BYTES);

    await new Sweeper(store, deposed, rethrow).sweep();
    expect(checkpointKeys(store)).toEqual(keys);
    await new Sweeper(store, successor, rethrow).sweep();
    expect(checkpointKeys(store)).toEqual(keys.slice(1));
  });
});
