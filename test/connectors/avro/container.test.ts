// Container files, checked against avsc as an independent implementation.
import { buffer } from 'node:stream/consumers';
import { Readable } from 'node:stream';
import avsc from 'avsc';
import { expect, test } from 'vitest';
import {
  ContainerWriter,
  readContainer,
  readContainerMetadata,
} from '../../../src/connectors/avro/container.js';
import { readAvro } from '../../../src/connectors/iceberg/manifests/avro.js';

const SCHEMA = {
  type: 'record',
  name: 'entry',
  fields: [
    { name: 'id', type: 'long', 'field-id': 1 },
    { name: 'day', type: ['null', { type: 'int', logicalType: 'date' }], default: null, 'field-id': 2 },
  ],
};

function write(...records: object[]): Buffer {
  const writer = new ContainerWriter(SCHEMA);
  for (const record of records) writer.add(record);
  return writer.finish({ content: 'data' });
}

function writeWithAvsc(codec: string, records: object[]): Promise<Buffer> {
  const codecs = { ...avsc.streams.BlockEncoder.defaultCodecs(), snappy: (data, done) => done(null, data) };
  return buffer(
    Readable.from(records).pipe(new avsc.streams.BlockEncoder(SCHEMA, { codec, codecs, blockSize: 16 })),
  );
}

test('avsc reads a file, which has defaults filled in and unknown fields left out', async () => {
  const file = write({ id: 1n, day: 20_000 }, { id: -2n, unknown: true });
  expect(await Readable.from([file]).pipe(new avsc.streams.BlockDecoder()).toArray()).toEqual([
    { id: 1, day: 20_000 },
    { id: -2, day: null },
  ]);
});

test('longs keep their 64 bits, and the header keeps the field ids', () => {
  const records = [2n ** 63n - 1n, -(2n ** 63n)].map((id) => ({ id, day: null }));
  const file = write(...records);
  expect([...readContainer(file)]).toEqual(records);
  const metadata = readContainerMetadata(file);
  expect(JSON.parse(String(metadata['avro.schema']))).toEqual(SCHEMA);
  expect(String(metadata.content)).toBe('data');
});

test.each(['null', 'deflate'])('a file of many blocks with the codec %s is read', async (codec) => {
  const records = Array.from({ length: 100 }, (_, id) => ({ id, day: id % 2 ? id : null }));
  expect([...readContainer(await writeWithAvsc(codec, records))]).toEqual(
    records.map(({ id, day }) => ({ id: BigInt(id), day })),
  );
});

test('a rejected record leaves no bytes in the file', () => {
  const writer = new ContainerWriter(SCHEMA);
  expect(() => writer.add({ id: 1n, day: 'Monday' })).toThrow('the field day must be');
  writer.add({ id: 2n });
  expect([...readContainer(writer.finish({}))]).toEqual([{ id: 2n, day: null }]);
});

test('Iceberg names a file that it cannot read, and says why', async () => {
  const read = (file: Buffer) => () => [...readAvro(file, 'm.avro')];
  const file = write({ id: 1n });
  expect(read(file.subarray(0, -1))).toThrow('m.avro is damaged: it ends too early.');
  expect(read(Buffer.concat([file.subarray(0, -16), Buffer.alloc(16)]))).toThrow('a block lacks its end.');
  expect(read(Buffer.from('<html></html>'))).toThrow('m.avro is damaged: it is not Avro.');
  expect(read(await writeWithAvsc('snappy', [{ id: 1, day: null }]))).toThrow(
    'which is compressed with snappy',
  );
});
