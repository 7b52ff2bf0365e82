import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BatchBuilder, encodeHeaders } from '../../../src/connectors/kafka/records/batch-builder.js';
import { AT, offsetAfter, wholeBatches } from '../../../src/connectors/kafka/records/batch-header.js';
import { BatchReader, checkBatch } from '../../../src/connectors/kafka/records/batch-reader.js';
import { COMPRESSIONS } from '../../../src/connectors/kafka/records/compression-names.js';
import { loadCodec } from '../../../src/connectors/kafka/records/compression.js';

const STAMP = { producerId: 1n, epoch: 0, sequence: 0, transactional: false };
const bytes = fc.option(fc.uint8Array({ maxLength: 300, size: 'max' }).map((array) => Buffer.from(array)));
const message = fc.record(
  { key: bytes, value: bytes, header: bytes, timestamp: fc.integer({ min: 0, max: 2 ** 52 - 1 }) },
  { noNullPrototype: true },
);

function batchOf(messages, codec) {
  const builder = new BatchBuilder();
  for (const { key, value, header, timestamp } of messages) {
    const headers = encodeHeaders([[Buffer.from('__proto__'), header]]);
    builder.append({ key: key ?? Buffer.alloc(0), keyLength: key?.length ?? -1, value, timestamp, headers });
  }
  return builder.finish(STAMP, codec);
}

test.for(COMPRESSIONS)('any messages come back from a batch with the compression %s', async (name) => {
  const codec = await loadCodec(name);
  const comeBack = (messages) => {
    const batch = batchOf(messages, codec);
    checkBatch(batch);
    const reader = new BatchReader(batch, codec);
    const read = [];
    while (reader.next()) {
      const [header] = Object.values(reader.headers());
      read.push({ key: reader.key(), value: reader.value(), header, timestamp: reader.timestamp });
    }
    expect(read).toEqual(messages);
    expect(offsetAfter(batch)).toBe(messages.length);
  };
  fc.assert(fc.property(fc.array(message, { minLength: 1, maxLength: 70, size: 'max' }), comeBack), {
    numRuns: 5,
  });
});

test('a batch that is cut off is left out, and one that is damaged is refused', async () => {
  const batch = batchOf(
    [{ key: null, value: Buffer.from('a'), header: null, timestamp: 0 }],
    await loadCodec('none'),
  );
  for (let length = 0; length < batch.length; length++) {
    expect(wholeBatches(Buffer.concat([batch, batch.subarray(0, length)]))).toHaveLength(1);
  }
  batch[AT.records + 3] ^= 1;
  expect(() => checkBatch(batch)).toThrow('checksum');
});

test('bytes that are not zstd are refused', async () => {
  const zstd = await loadCodec('zstd');
  expect(() => zstd.decompress(Buffer.from('these bytes are not zstd'))).toThrow();
  expect(zstd.decompress(zstd.compress(Buffer.from('a')))).toEqual(Buffer.from('a'));
});
