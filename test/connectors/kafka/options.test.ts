import { expect, test } from 'vitest';
import { z } from 'zod';
import { kafkaSink, kafkaSource } from '../../../src/connectors/kafka/index.js';

const common = { brokers: ['kafka:9092', '[::1]:9092'], format: 'json' };
const source = (options) => kafkaSource({ ...common, topics: ['orders'], ...options });
const sink = (options) => kafkaSink({ ...common, topic: 'orders', ...options });

test.for([
  [{ brokers: 'kafka:9092' }, '"brokers" must be an array'],
  [{ brokers: ['kafka'] }, '"brokers" must be an array of addresses'],
  [{ topics: ['orders*'] }, 'regular expressions'],
  [{ groupID: 'g' }, 'Did you mean "groupId"?'],
  [{ startFrom: 'committed' }, 'needs a "groupId"'],
  [{ startFrom: '2026-01-05T09:00' }, '"startFrom" must be'],
  [{ startFrom: '2026-02-30T09:00Z' }, '"startFrom" must be'],
  [{ allHeaders: true }, 'no effect without withMetadata'],
  [{ tls: { rejectUnauthorized: false } }, 'no option "rejectUnauthorized"'],
  [{ startFrom: new Date(Number.NaN) }, '"startFrom" must be'],
  [{ startFrom: { orders: { 0: -1 } } }, '"startFrom" must be'],
  [{ startFrom: '1767603600000' }, 'Convert it with Number()'],
  [{ bounded: 'true' }, '"bounded" must be true or false'],
  [{ keyFormat: 'bytes' }, 'no effect without withMetadata'],
  [{ bounded: true, discoverEvery: '1s' }, 'no effect on a bounded read'],
  [{ tls: { ca: 'ca.pem' } }, 'pass readFileSync(path)'],
  [{ tls: { cert: '-----BEGIN CERTIFICATE-----' } }, 'go together'],
])('the source refuses %o', ([options, message]) => {
  expect(() => source(options)).toThrow(message);
});

test.for([
  [{ acks: 1 }, 'no option "acks"'],
  [{ key: 'id' }, '"key" must be a function'],
  [{ key: async () => 'id' }, 'not async'],
  [{ compression: 'brotli' }, "one of 'none', 'gzip'"],
  [{ guarantee: 'at-least-once', transactionTimeout: '1h' }, 'no effect at least once'],
])('the sink refuses %o', ([options, message]) => {
  expect(() => sink(options)).toThrow(message);
});

test.for([
  { sasl: 'ada:hunter2' },
  { sasl: { mechanism: 'plain', username: 'ada', password: 'hunter2' } },
  { sasl: { mechanism: 'PLAIN', user: 'ada', password: 'hunter2' } },
  { sasl: { mechanism: 'PLAIN', username: 'ada', password: ['hunter2'] } },
  { tls: 'hunter2' },
  { tls: { key: 'hunter2' } },
])('the refusal of %o shows no secret', (options) => {
  expect(() => sink(options)).toThrow(/"(sasl|tls)/);
  expect(() => sink(options)).not.toThrow('hunter2');
});

test('with metadata, the schema checks the value and lets tombstones pass', () => {
  const { validate } = source({ withMetadata: true, schema: z.coerce.number() }).schema['~standard'];
  expect(validate({ key: 'a', value: '1' })).toEqual({ value: { key: 'a', value: 1 } });
  expect(validate({ key: 'a', value: null })).toEqual({ value: { key: 'a', value: null } });
  expect(validate({ key: 'a', value: 'x' }).issues).toHaveLength(1);
});
