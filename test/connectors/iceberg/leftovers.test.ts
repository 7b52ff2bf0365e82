import { readdirSync, renameSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { PartNames } from '../../../src/connectors/file/part-names.js';
import { icebergSink } from '../../../src/connectors/iceberg/index.js';
import { markerProperty } from '../../../src/connectors/iceberg/marker.js';
import { listen } from '../../../src/network/listen.js';
import { openStore } from '../../../src/storage/stores/open.js';
import { tempFolder } from '../../support/cli.js';
import { contextOf } from '../helpers.js';
import { serve, tableMetadata } from './helpers.js';

vi.mock('node:fs/promises', { spy: true });

test('unfinished data files go when a later attempt opens, or the job has ended', async () => {
  const location = tempFolder();
  const table = { metadata: tableMetadata({ location }) };
  const catalog = createServer(({ url }, response) =>
    response.end(JSON.stringify(url!.includes('/config') ? {} : table)),
  );
  const port = await listen(catalog, { host: '127.0.0.1', port: 0 });
  onTestFinished(() => catalog.close().closeAllConnections());
  const sink = icebergSink({ catalog: { uri: `http://127.0.0.1:${port}` }, table: 'a.b' });

  const store = await openStore(`${location}/data`, {});
  for (const attempt of [1, 2, 3])
    await store.stage(new PartNames(contextOf({ attempt }), 'parquet').next()).finish();
  const attemptsLeft = () => readdirSync(`${location}/data`).map((name) => Number(name.split('-')[2]));

  await sink.open({ ...contextOf({ attempt: 2 }), stagingPath: tempFolder() });
  expect(attemptsLeft()).toEqual([2, 3]);
  await sink.cleanUp!({ ...contextOf(), lastAttempt: 2, stagingPath: location });
  expect(attemptsLeft()).toEqual([3]);
});

/** Runs a call up to its next rename, and leaves it there, as a process that dies does. */
function dyingIn(call: () => unknown): Promise<void> {
  return new Promise((died) => {
    vi.mocked(rename).mockImplementationOnce(() => new Promise(() => died()));
    call();
  });
}

async function sinkOnDisk() {
  const location = tempFolder();
  const properties: Record<string, string> = {};
  const { uri } = await serve(({ url }) => [
    200,
    url.includes('/config') ? {} : { metadata: tableMetadata({ location, properties }) },
  ]);
  const sink = icebergSink({ catalog: { uri }, table: 'a.b' });
  const at = (place: object) => ({ ...contextOf(place), stagingPath: `${location}/staging` }) as never;
  const unfinished = () =>
    readdirSync(location, { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.unfinished'))
      .map((name) => name.split('/')[0])
      .sort();
  return { sink, properties, at, unfinished };
}

test("a subtask's unfinished manifest and table UUID go when its next attempt opens", async () => {
  const { sink, at, unfinished } = await sinkOnDisk();
  await dyingIn(() => sink.open(at({ attempt: 1 })));
  expect(unfinished()).toEqual(['staging']);

  const writer = await sink.open(at({ attempt: 2 }));
  await writer.write([{ id: 1 }]);
  // The data file comes before the manifest.
  vi.mocked(rename).mockImplementationOnce(async (from, to) => renameSync(from, to));
  await dyingIn(() => writer.prepare!(1));
  await sink.open(at({ attempt: 3, uid: 'another sink' }));
  await sink.open(at({ attempt: 3, parallelism: 2, subtask: 1 }));
  expect(unfinished()).toEqual(['metadata']);

  await sink.open(at({ attempt: 3 }));
  expect(unfinished()).toEqual([]);
});

test("a commit's unfinished manifest list goes once the table has its checkpoint", async () => {
  const { sink, properties, at, unfinished } = await sinkOnDisk();
  const writer = await sink.open(at({}));
  await writer.write([{ id: 1 }]);
  const pending = (await writer.prepare!(7)) as unknown[];
  await dyingIn(() => sink.commit!(pending, at({ checkpointId: 7 })));

  const marker = markerProperty(contextOf());
  properties[marker] = '6';
  await sink.cleanUp!(at({ lastAttempt: 9 }));
  expect(unfinished()).toEqual(['metadata']);
  properties[marker] = '7';
  await sink.cleanUp!(at({ lastAttempt: 9 }));
  expect(unfinished()).toEqual([]);
});
