// test/e2e/avro.test.ts has the good cases, with a real registry.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { avro } from '../../../src/connectors/kafka/formats/avro.js';
import { CACHED_IDS_MAX, IdReaders } from '../../../src/connectors/kafka/formats/avro/decoder.js';
import { parseSchema } from '../../../src/connectors/avro/parse-schema.js';
import { tempFolder } from '../../support/cli.js';
import { startFakeRegistry } from './fake-registry.js';
import { decodeAll, encodeAll, framed, recordOf } from './helpers.js';

const ROW = recordOf({ id: 'int' });
const bad = (problem: string) => ({ bad: expect.stringContaining(problem) });

describe('a source', () => {
  test('asks once for each schema, however many partitions and batches there are', async () => {
    const { url, add, calls } = await startFakeRegistry();
    const messages = [framed(add(ROW), 2), framed(add('"int"'), 4), framed(1, 6)];
    const format = avro({ registry: url });
    expect(calls).toEqual([]);
    await Promise.all([decodeAll(format, messages), decodeAll(format, messages)]);
    expect(await decodeAll(format, messages)).toEqual([{ id: 1 }, 2, { id: 3 }]);
    expect(calls.map(({ call }) => call).toSorted()).toEqual(['GET /schemas/ids/1', 'GET /schemas/ids/2']);
  });

  test('takes what the registry cannot explain for bad records, and reads on', async () => {
    const { url, add } = await startFakeRegistry();
    const messages = [
      framed(99),
      framed(2 ** 31),
      Buffer.from('{"id":1}'),
      framed(add('syntax = "proto3";', { schemaType: 'PROTOBUF' })),
      framed(add('"Nothing"')),
      framed(add('"Lost"', { references: [{ name: 'Lost', subject: 'lost', version: 1 }] })),
      framed(add(ROW)),
      framed(add(ROW), 2),
    ];
    expect(await decodeAll(avro({ registry: url }), messages)).toEqual([
      bad('the registry has no schema with the id 99'),
      bad('does not start with a zero'),
      bad('does not start with a zero'),
      bad("of the type 'PROTOBUF'"),
      bad('not valid Avro'),
      bad("version 1 of 'lost', which the registry lacks"),
      bad('in Avro with the schema 4, the field id is damaged'),
      { id: 1 },
    ]);
  });

  test('asks again for an id that a replica does not know yet', async () => {
    const { url, add, faults } = await startFakeRegistry();
    faults.push([404, { error_code: 40403 }]);
    expect(await decodeAll(avro({ registry: url }), [framed(add(ROW), 2)])).toEqual([{ id: 1 }]);
  });

  test('follows references that meet again, deleted ones too', async () => {
    const { url, add, calls } = await startFakeRegistry();
    const to = (name: string) => ({ name, subject: `types/${name}`, version: 1 });
    add(recordOf({ n: 'int' }, 'Leaf'), { subject: 'types/Leaf' });
    add(recordOf({ leaf: 'Leaf' }, 'Twig'), { subject: 'types/Twig', references: [to('Leaf')] });
    const id = add(recordOf({ twig: 'Twig', leaf: 'Leaf' }), { references: [to('Twig'), to('Leaf')] });
    expect(await decodeAll(avro({ registry: url }), [framed(id, 2, 4)])).toEqual([
      { twig: { leaf: { n: 1 } }, leaf: { n: 2 } },
    ]);
    expect(calls.at(-1).call).toBe('GET /subjects/types%2FLeaf/versions/1?deleted=true');
  });

  test('forgets the schemas that were used least recently, but none that its batch needs', async () => {
    const asked = [];
    const registry = { schemaWithId: async (id) => asked.push(id), parse: async () => parseSchema('"int"') };
    const readers = new IdReaders({ registry, longs: 'number' });
    const ids = Array.from({ length: CACHED_IDS_MAX + 1 }, (_, index) => index + 1);
    expect((await readers.fetch(new Set(ids))).size).toBe(ids.length);
    asked.length = 0;
    for (const id of [2, 1, 2, 3]) await readers.fetch(new Set([id]));
    expect(asked).toEqual([1, 3]);
  });
});

describe('a registry that fails', () => {
  test('is retried after a reset, an error or a limit', async () => {
    const { url, faults, calls } = await startFakeRegistry();
    faults.push('reset', [503, {}], [429, {}, { 'Retry-After': '0' }]);
    expect(await encodeAll(avro({ registry: url, schema: ROW }), [{ id: 1 }])).toEqual([framed(1, 2)]);
    expect(calls).toHaveLength(4);
  });

  test('makes no record bad, and its failure is not remembered', async () => {
    const { url, add, faults } = await startFakeRegistry();
    const [format, messages] = [avro({ registry: url }), [framed(add(ROW), 2)]];
    faults.push([429, { message: 'slow down' }, { 'Retry-After': '3600' }]);
    const error = await decodeAll(format, messages).catch((thrown) => thrown);
    expect(error.message).toContain(`${url} is not available (HTTP 429: slow down)`);
    expect(error).toMatchObject({ name: 'OutageError', retryAfterMs: 3_600_000 });
    expect(await decodeAll(format, messages)).toEqual([{ id: 1 }]);
  });

  test('fails if it never responds, or is gone', async () => {
    const { url, faults, stop } = await startFakeRegistry();
    const read = () => decodeAll(avro({ registry: url, timeout: 200 }), [framed(1)]);
    faults.push(...Array(20).fill('hang'));
    await expect(read()).rejects.toThrow(/is not available \(no response.* tried for 200 ms/);
    stop();
    await expect(read()).rejects.toMatchObject({
      name: 'Error',
      message: expect.stringContaining('raise "timeout"'),
    });
  });

  test('is told from an unknown id when the address is wrong', async () => {
    const { url, faults } = await startFakeRegistry();
    const read = (registry) => decodeAll(avro({ registry }), [framed(1)]);
    await expect(read(`${url}/wrong/`)).rejects.toThrow('(HTTP 404: HTTP 404 Not Found). Check "registry"');
    faults.push([200, '<html>'], [302, {}, { Location: `${url}/elsewhere` }]);
    await expect(read(url)).rejects.toThrow("does not match Confluent's API (HTTP 200)");
    await expect(read(url)).rejects.toThrow("does not match Confluent's API (HTTP 302)");
  });
});

describe('access', () => {
  test('sends the password, and never shows it', async () => {
    const { url, faults, calls } = await startFakeRegistry();
    const format = avro({ registry: url, auth: { username: 'ada', password: 'sésame' } });
    faults.push([401, { message: 'sésame is wrong' }]);
    const error = await decodeAll(format, [framed(1)]).catch((thrown) => thrown);
    expect(calls[0].headers.authorization).toBe('Basic YWRhOnPDqXNhbWU=');
    expect(error.message).toContain('denied access (HTTP 401: [secret] is wrong). Check "auth"');
    expect(inspect([error, format, format.decoder('t')], { depth: 9 })).not.toContain('sésame');
  });

  test("checks the registry's certificate, and shows ours", async () => {
    const cwd = tempFolder();
    const request =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout key -out cert';
    execFileSync('openssl', [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], {
      cwd,
      stdio: 'pipe',
    });
    const [cert, key] = ['cert', 'key'].map((name) => readFileSync(join(cwd, name)));
    const { url, add } = await startFakeRegistry({ cert, key, ca: cert, requestCert: true });
    const read = (tls) => decodeAll(avro({ registry: url, tls }), [framed(add(ROW), 2)]);
    expect(await read({ ca: cert, cert, key })).toEqual([{ id: 1 }]);
    await expect(read({ cert, key })).rejects.toThrow(/over TLS \(self.signed certificate.*"tls"/);
  });

  test('escapes subjects', async () => {
    const { url, calls } = await startFakeRegistry();
    const format = avro({ registry: `${url}/`, schema: ROW, subject: '../a b?c#é%' });
    await decodeAll(format, await encodeAll(format, [{ id: 1 }]));
    expect(calls.map(({ call }) => call)).toEqual([
      'POST /subjects/..%2Fa%20b%3Fc%23%C3%A9%25/versions',
      'GET /schemas/ids/1?subject=..%2Fa%20b%3Fc%23%C3%A9%25',
    ]);
  });
});

const registry = 'http://127.0.0.1:1';
test.each([
  [{}, '"registry" must be one address such as'],
  [{ registry: 'localhost:8081' }, "but is 'localhost:8081'"],
  [{ registry: `${registry},${registry}` }, 'must be one address'],
  [{ registry: 'http://ada:hunter2@127.0.0.1' }, 'Give them as "auth"'],
  ['http://ada:hunter2@127.0.0.1', 'takes an object'],
  [{ registry, shema: ROW }, 'Did you mean "schema"?'],
  [{ registry, auth: 'ada:hunter2' }, '"auth" must be { username, password }'],
  [{ registry, auth: { password: 'hunter2' } }, '"auth.username" must be a string'],
  [{ registry, tls: {} }, 'starts with https://'],
  [{ registry: 'https://127.0.0.1', tls: { ca: '/etc/ca.pem' } }, 'and not its path'],
  [{ registry, schema: 'order.avsc' }, 'or as the content of its file'],
  [{ registry, schema: recordOf({ id: 'integer' }) }, 'undefined type name: integer'],
  [
    { registry, schema: recordOf({ id: { field: { type: 'int', default: '' } } }) },
    'Row.id has a default that',
  ],
  [{ registry, register: true }, '"register" needs a "schema"'],
  [{ registry, schema: ROW, references: [{ name: 'A', subject: 'a' }] }, '{ name, subject, version }'],
  [{ registry, subject: '..' }, '"subject" must be'],
  [{ registry, timeout: 0 }, '"timeout" must be a duration above zero'],
])('the options %j are rejected', (options, problem) => {
  expect(() => avro(options)).toThrow(problem);
  expect(() => avro(options)).not.toThrow('hunter2');
});
