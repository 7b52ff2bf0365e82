// The REST client, against answers that a real catalog does not give on demand.
import { expect, test } from 'vitest';
import { Catalog } from '../../../src/connectors/iceberg/catalog/catalog.js';
import { Table } from '../../../src/connectors/iceberg/table/table.js';
import { InputError } from '../../../src/support/errors.js';
import { serve, tableMetadata, type Call, type Reply } from './helpers.js';

const CONFIG: Reply = [200, { defaults: {}, overrides: {} }];
const TABLE: Reply = [200, { metadata: tableMetadata() }];
const NO_CHANGE = { requirements: [], updates: [] };
const IMPATIENT = { requestMs: 30_000, retryMs: 0 };

const catalogThat = (reply: (call: Call) => Reply | Promise<Reply>) =>
  serve((call) => (call.url.includes('/config') ? CONFIG : reply(call)));
const failureOf = (call: Promise<unknown>) => call.then(() => expect.unreachable()).catch((error) => error);

test("the catalog's configuration decides the routes", async () => {
  const config = { defaults: { prefix: 'unused' }, overrides: { prefix: 'a%7Cb/c' } };
  const { uri, calls } = await serve(({ url }) => (url.includes('/config') ? [200, config] : TABLE));
  const catalog = new Catalog({ uri: `${uri}/base/`, warehouse: 's3://lake', token: 'abc' });
  await catalog.load('shop.eu/west.all orders');
  expect(calls.map(({ url }) => url)).toEqual([
    '/base/v1/config?warehouse=s3%3A%2F%2Flake',
    '/base/v1/a%7Cb/c/namespaces/shop%1Feu%2Fwest/tables/all%20orders?snapshots=refs',
  ]);
  expect(calls.map(({ headers }) => headers.authorization)).toEqual(['Bearer abc', 'Bearer abc']);
});

test.each<[object, string]>([
  [{}, ''],
  [{ overrides: { prefix: 'p' } }, '/p'],
  [{ defaults: { prefix: 'p' }, overrides: null, endpoints: null }, '/p'],
  [{ defaults: { prefix: 'p' }, overrides: { prefix: null, uri: '' } }, '/p'],
])('the configuration %j is enough', async (config, prefix) => {
  const { uri, calls } = await serve(({ url }) => (url.includes('/config') ? [200, config] : TABLE));
  await new Catalog({ uri }).load('a.b');
  expect(calls[1]!.url).toBe(`/v1${prefix}/namespaces/a/tables/b?snapshots=refs`);
});

test.each([undefined, null])('what is optional in the metadata may be %s', async (absent) => {
  const [{ fields }] = tableMetadata().schemas as [any];
  const metadata = tableMetadata({
    'last-sequence-number': absent,
    'current-schema-id': absent,
    schemas: [{ fields, 'schema-id': 4 }],
    'default-spec-id': absent,
    'partition-specs': [
      {
        'spec-id': absent,
        fields: [{ 'source-id': 1, 'field-id': absent, name: 'id', transform: 'identity' }],
      },
    ],
    properties: { owner: absent, retries: 3 },
    refs: { main: absent },
    'current-snapshot-id': 5,
    snapshots: [
      { 'snapshot-id': 4, 'sequence-number': absent, summary: absent, 'manifest-list': absent },
      { 'snapshot-id': 5, 'sequence-number': 2, summary: { 'total-records': 7 } },
    ],
  });
  const { uri } = await catalogThat(() => [200, { metadata, config: absent }]);
  const table = (await new Catalog({ uri }).load('a.b'))!;
  expect(table.fields()).toHaveLength(2);
  expect(table.spec()).toMatchObject({ id: 0, fields: [{ id: 1000 }] });
  expect(table.lastSequence).toBe(2);
  expect(table.head!.summary).toEqual({ 'total-records': '7' });
  expect(table.metadata.properties).toEqual({ retries: '3' });
});

test('a table without specs counts as unpartitioned only if it never had a partition field', () => {
  const tableWith = (lastId: number) =>
    new Table('a.b', {
      metadata: tableMetadata({ 'partition-specs': undefined, 'last-partition-id': lastId }),
    });
  expect(tableWith(999).spec().fields).toEqual([]);
  expect(() => tableWith(1000).spec()).toThrow('without the partition spec');
});

test('a commit may be answered without a body', async () => {
  const { uri } = await catalogThat(() => [204, '']);
  expect(await new Catalog({ uri }).commit('a.b', NO_CHANGE)).toEqual({ kind: 'committed' });
});

test('a catalog that fails for a while is waited for, and one that keeps failing is an outage', async () => {
  let failures = 2;
  const { uri } = await catalogThat(() =>
    failures-- > 0 ? [500, { error: { message: 'Pool is empty' } }] : TABLE,
  );
  expect(await new Catalog({ uri }).load('a.b')).toBeDefined();
  failures = Infinity;
  await expect(new Catalog({ uri }, {}, { requestMs: 30_000, retryMs: 0 }).load('a.b')).rejects.toMatchObject(
    {
      name: 'OutageError',
      message: expect.stringMatching(/could not use the catalog at http.*: HTTP 500, Pool is empty/),
    },
  );
});

test('ids keep all 64 bits, both ways', async () => {
  const id = 8744736658442914487n;
  const snapshots = [{ 'snapshot-id': 'ID', 'timestamp-ms': 1 }];
  const metadata = tableMetadata({ 'current-snapshot-id': 'ID', snapshots });
  const { uri, calls } = await catalogThat(() => [
    200,
    JSON.stringify({ metadata }).replaceAll('"ID"', `${id}`),
  ]);
  const catalog = new Catalog({ uri });
  expect((await catalog.load('a.b'))!.head!['snapshot-id']).toBe(id);
  await catalog.commit('a.b', { ...NO_CHANGE, requirements: [{ id }] });
  expect(calls.at(-1)!.body).toContain(`{"id":${id}}`);
});

test('a credential is exchanged for a token, and again once that is rejected', async () => {
  let issued = 0;
  let expired = 0;
  const tokens = await serve(() => [200, { access_token: `token-${++issued}`, expires_in: 3600 }]);
  const { uri } = await catalogThat(({ headers }) =>
    headers.authorization === `Bearer token-${expired + 1}` ? TABLE : [419],
  );
  const catalog = new Catalog({ uri, credential: 'ada:a:b&c', tokenUri: tokens.uri, scope: 'lake' });
  await catalog.load('a.b');
  expect(issued).toBe(1);
  expired = 1;
  expect(await catalog.commit('a.b', NO_CHANGE)).toEqual({ kind: 'committed' });
  expect(tokens.calls.map(({ body }) => body)).toEqual(
    Array(2).fill('grant_type=client_credentials&client_id=ada&client_secret=a%3Ab%26c&scope=lake'),
  );
});

test.each([{ token: 'horse/battery' }, { credential: 'ada:horse/battery' }])(
  'a refusal says what to check, and does not repeat the secret of %j',
  async (secret) => {
    const { uri } = await serve(({ headers, body }) => [401, `Who is ${headers.authorization ?? body}?`]);
    const error = await failureOf(new Catalog({ uri, ...secret }).load('a.b'));
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(
      /HTTP 401, Who is .*\[secret\].* Check the catalog's "token" or "credential"/,
    );
    expect(error.message).not.toContain('horse');
  },
);

test('reading is retried, but a commit is sent once', async () => {
  const replies: Reply[] = ['hang up', [429], TABLE, [503, {}, { 'retry-after': '7' }]];
  const { uri } = await catalogThat(() => replies.shift()!);
  const catalog = new Catalog({ uri });
  expect((await catalog.load('a.b'))!.uuid).toBe('table-uuid');
  expect(await catalog.commit('a.b', NO_CHANGE)).toMatchObject({ kind: 'unknown', retryAfterMs: 7_000 });
});

test('a silent catalog is given up, with an error that a restart may mend', async () => {
  const { uri } = await serve(() => new Promise(() => {}));
  const error = await failureOf(new Catalog({ uri }, undefined, { requestMs: 50, retryMs: 0 }).load('a.b'));
  expect(error.message).toContain(`at ${uri}: no response within 0.05 s`);
  expect(error).not.toBeInstanceOf(InputError);
});

test('a subtask that ends stops waiting', async () => {
  const ending = new AbortController();
  const { uri } = await serve(() => new Promise(() => ending.abort(new Error('Cancelled'))));
  await expect(new Catalog({ uri }, { signal: ending.signal }).load('a.b')).rejects.toThrow('Cancelled');
});

test.each<[Reply, string]>([
  [[200, '<html>'], 'does not respond as an Iceberg REST catalog'],
  [[200, { defaultBranch: 'main' }], 'does not respond as an Iceberg REST catalog'],
  [[404, { error: { message: 'No such warehouse' } }], `No such warehouse. Check the catalog's "warehouse"`],
  [[307, '', { location: '/elsewhere' }], 'HTTP 307'],
])('a wrong address is explained: %j', async (reply, message) => {
  const { uri, calls } = await serve(() => reply);
  await expect(new Catalog({ uri }, undefined, IMPATIENT).load('a.b')).rejects.toThrow(message);
  expect(calls).toHaveLength(1);
});

test.each<[object, string]>([
  [{ 'format-version': 1 }, "Upgrade it by setting its property 'format-version' to 2"],
  [{ 'format-version': 3 }, 'it has format version 3'],
  [{ location: undefined }, 'is not Iceberg metadata (location: '],
])('a table with %j is rejected', async (change, message) => {
  const { uri } = await catalogThat(() => [200, { metadata: tableMetadata(change) }]);
  await expect(new Catalog({ uri }).load('a.b')).rejects.toThrow(message);
});
