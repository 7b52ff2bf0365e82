import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { PartNames } from '../../../src/connectors/file/part-names.js';
import { icebergSink } from '../../../src/connectors/iceberg/index.js';
import { listen } from '../../../src/network/listen.js';
import { openStore } from '../../../src/storage/stores/open.js';
import { tempFolder } from '../../support/cli.js';
import { contextOf } from '../helpers.js';
import { tableMetadata } from './helpers.js';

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
