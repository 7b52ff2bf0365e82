// These tests run savepoints and retention against a real S3 server.
import { beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { checkpointFolder, keyedStateFile } from '../../src/storage/layout.js';
import type { LogWriter } from '../../src/storage/log/writer.js';
import { Sweeper } from '../../src/storage/retention/sweeper.js';
import { copyToSavepoint, readSnapshot, writeSnapshot } from '../../src/storage/snapshot/files.js';
import { listSnapshots } from '../../src/storage/snapshot/list.js';
import type { ObjectStore } from '../../src/storage/stores/object-store.js';
import { openStore } from '../../src/storage/stores/open.js';
import { fence, nextCheckpoint, policyWith } from '../storage/helpers.js';
import { createBucket, listKeys, listUploads, putObject, s3Environment } from '../support/s3.js';

const KEEP_ONE = policyWith({ checkpoints: { retain: { count: 1 } }, savepoints: { retain: { count: 1 } } });
const MIB = 1_024 * 1_024;

let bucket: string;
beforeAll(async () => {
  bucket = await createBucket();
});
beforeEach(() => {
  for (const [name, value] of Object.entries(s3Environment())) vi.stubEnv(name, value);
  return () => vi.unstubAllEnvs();
});

async function jobAt(path: string) {
  const store = await openStore(`s3://${bucket}/${path}`, {});
  const log = await fence(store, path, KEEP_ONE);
  const sweeper = new Sweeper(store, log, (error) => expect(error).toBeUndefined());
  return { store, log, sweeper };
}

async function leaveUpload(store: ObjectStore, key: string) {
  const writer = store.stage(key);
  await writer.write(Buffer.from('half'));
  return writer.finish();
}

async function takeSavepoint(store: ObjectStore, log: LogWriter, bytes: Buffer) {
  const event = nextCheckpoint(log);
  const { id, folder } = event.snapshot;
  const file = { scope: 'snapshot', name: keyedStateFile(1, 0), size: bytes.length } as const;
  const part = {
    type: 'keyed-blocks',
    files: [file],
    firstKeyGroup: 0,
    offsets: [0, file.size],
    states: [],
  } as const;
  const steps = [{ uid: 'sum', name: 'sum', parallelism: 1, states: [], subtasks: [[part]] }];
  await store.put(`${folder}/${file.name}`, bytes);
  await writeSnapshot(store, folder, {
    jobId: '',
    jobName: '',
    checkpointId: id,
    time: 0,
    maxParallelism: 1,
    steps,
  });
  await log.append({ ...event, order: { triggerIds: [], copy: true } });

  const savepoint = log.state.savepoints.at(-1)!;
  await leaveUpload(store, `${savepoint.folder}/${file.name}`);
  await copyToSavepoint(store, savepoint, id, new AbortController().signal);
  await log.append({ type: 'copied', folder: savepoint.folder });
  return savepoint.folder;
}

test("over a thousand dead files and their uploads go, and nothing of a sink's, a neighbour's or a person's", async () => {
  const { store, log, sweeper } = await jobAt('state/job');
  const neighbour = await jobAt('state/job-2');
  const [dropped, aborted, kept, underWay] = [1, 2, 3, 4].map((n) => checkpointFolder(1_000_000_000 + n));
  const dead = Array.from(
    { length: 1_100 },
    (_, subtask) => `${subtask % 2 ? dropped : aborted}/${keyedStateFile(1, subtask)}`,
  );
  for (let start = 0; start < dead.length; start += 50) {
    await Promise.all(dead.slice(start, start + 50).map((key) => putObject(bucket, `state/job/${key}`, 'x')));
  }
  const spared = [
    `state/job-2/${dropped}/_metadata`,
    `state/job/${dropped}/notes.txt`,
    `state/job/${kept}/_metadata`,
    `state/job/${underWay}/${keyedStateFile(1, 0)}`,
    'state/job/savepoints/savepoint-another-1/_metadata',
  ];
  for (const key of spared) await putObject(bucket, key, 'x');
  await leaveUpload(store, `${aborted}/${keyedStateFile(2, 0)}`);
  await leaveUpload(store, `${underWay}/${keyedStateFile(2, 0)}`);
  await leaveUpload(neighbour.store, `${aborted}/${keyedStateFile(2, 0)}`);
  const pendingOutput = await leaveUpload(store, 'checkpoints/chk-output/part-0.txt');

  await log.append(nextCheckpoint(log));
  await log.append({
    type: 'served',
    order: { triggerIds: [], copy: true },
    abandonedThrough: 1_000_000_002,
  });
  await log.append({ type: 'copied', folder: log.state.savepoints[0]!.folder });
  await log.append(nextCheckpoint(log));
  expect(await sweeper.sweep()).toBe(true);

  const left = (await listKeys(bucket, 'state/')).filter((key) => key.includes('points/'));
  expect(left.sort()).toEqual(spared.sort());
  expect((await listUploads(bucket, 'state/')).sort()).toEqual([
    `state/job-2/${aborted}/${keyedStateFile(2, 0)}`,
    `state/job/${underWay}/${keyedStateFile(2, 0)}`,
    'state/job/checkpoints/chk-output/part-0.txt',
  ]);
  await store.publish(pendingOutput);
});

test('a savepoint is whole without its checkpoint, and only the newest is kept', async () => {
  const { store, log, sweeper } = await jobAt('saved');
  const bytes = Buffer.alloc(20 * MIB, 'state');
  await takeSavepoint(store, log, Buffer.from('older'));
  const folder = await takeSavepoint(store, log, bytes);
  await log.append(nextCheckpoint(log));
  await sweeper.sweep();

  const left = (await listKeys(bucket, 'saved/')).filter((key) => key.includes('points/'));
  expect(left).toEqual([`saved/${folder}/_metadata`, `saved/${folder}/keyed-1-0.state`]);
  expect(await listUploads(bucket, 'saved/')).toEqual([]);
  expect((await listSnapshots(store)).map(({ kind }) => kind)).toEqual(['checkpoint', 'savepoint']);
  const alone = await openStore(store.pathOf(folder), {});
  expect(await readSnapshot(alone, { folder: '' })).toMatchObject({ checkpointId: 1_000_000_002 });
  expect(bytes.equals(await alone.get('keyed-1-0.state'))).toBe(true);
});
