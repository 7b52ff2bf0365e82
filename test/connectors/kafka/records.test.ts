import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BatchBuilder, encodeHeaders } from '../../../src/connectors/kafka/records/batch-builder.js';
import { AT, FLAGS, offsetAfter, wholeBatches } from '../../../src/connectors/kafka/records/batch-header.js';
import { BatchReader, checkBatch } from '../../../src/connectors/kafka/records/batch-reader.js';
import { COMPRESSIONS } from '../../../src/connectors/kafka/records/compression-names.js';
import { loadCodec } from '../../../src/connectors/kafka/records/compression.js';
import { PartitionState } from '../../../src/connectors/kafka/source/partition-state.js';
import { sourceSettings } from '../../../src/connectors/kafka/source/options.js';
import { PartitionDecoder } from '../../../src/connectors/kafka/source/partition-decoder.js';
import { inFrames } from './frames.js';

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
      const [[, header]] = reader.headers();
      read.push({ key: reader.key(), value: reader.value(), header, timestamp: reader.timestamp });
    }
    expect(read).toEqual(messages);
    expect(offsetAfter(batch)).toBe(messages.length);
  };
  fc.assert(fc.property(fc.array(message, { minLength: 1, maxLength: 70, size: 'max' }), comeBack), {
    numRuns: 5,
  });
});

test('a batch that is cut off is left out, and one that is damaged is rejected', async () => {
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

test.for(['gzip', 'snappy', 'lz4', 'zstd'])(
  '%s is decompressed whole, in however many frames',
  async (name) => {
    const content = Buffer.concat([Buffer.alloc(300_000, 7), Buffer.from(String([...Array(999).keys()]))]);
    for (const frameBytes of [1_000, 150_000, 400_000]) {
      const codec = await inFrames(name, frameBytes);
      const packed = codec.compress(content);
      expect(codec.decompress(packed).equals(content)).toBe(true);
      expect(() => codec.decompress(packed.subarray(0, -2))).toThrow(`it is not valid ${name}`);
      expect(() => codec.decompress(Buffer.from('these bytes are not packed'))).toThrow(
        `it is not valid ${name}`,
      );
    }
  },
);

test('a batch that compaction has emptied has no messages, and one that miscounts its messages is rejected', async () => {
  const codec = await loadCodec('zstd');
  const one = { key: null, value: Buffer.from('a'), header: null, timestamp: 0 };
  const batch = batchOf([one, one], codec);
  const countAs = (count, bytes) => {
    bytes.writeInt32BE(count, AT.count);
    const reader = new BatchReader(bytes, codec);
    let read = 0;
    while (reader.next()) read++;
    return read;
  };
  expect(countAs(0, batch.subarray(0, AT.records))).toBe(0);
  expect(() => countAs(1, batch)).toThrow('more than the messages that its header counts');
  expect(() => countAs(3, batch)).toThrow('truncated');
});

test('a message in an old format is rejected, also if its bytes look like a control batch', async () => {
  const old = Buffer.alloc(34);
  old.writeInt32BE(22, AT.length);
  old.writeInt8(1, AT.magic);
  old.writeInt16BE(FLAGS.control, AT.attributes);
  const state = new PartitionState({ topic: 'orders', partition: 0 }, { offset: 0 });
  state.receive({ bytes: old, aborted: [], highWatermark: 1, lastStableOffset: 1 }, true);
  const settings = sourceSettings({ brokers: ['127.0.0.1:9092'], topics: ['orders'], format: 'text' });
  await expect(new PartitionDecoder(state, settings, {}).decode(await state.take()).next()).rejects.toThrow(
    'orders, partition 0, offset 0: it is in the format of Kafka 0.10 or older',
  );
});
