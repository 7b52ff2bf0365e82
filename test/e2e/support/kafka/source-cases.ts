import { expect, test } from 'vitest';
import { Cluster } from '../../../../src/connectors/kafka/client/cluster.js';
import { initIdempotentProducer } from '../../../../src/connectors/kafka/client/transactions.js';
import { connectionSettings } from '../../../../src/connectors/kafka/connection-options.js';
import { kafkaSource } from '../../../../src/connectors/kafka/index.js';
import { Producer } from '../../../../src/connectors/kafka/sink/producer.js';
import { inFrames } from '../../../connectors/kafka/frames.js';
import { eventually } from '../../../support/cli.js';
import type { Kafka } from '../kafka.js';
import { byNumber, byText, contextFor, numerals, readToEnd, startReading } from './direct.js';

export function sourceCases(kafka: () => Kafka): void {
  const sourceOf = (topic, options = {}) =>
    kafkaSource({ brokers: kafka().brokers, topics: [topic], format: 'text', ...options });
  const valuesOf = async (topic, options = {}) =>
    (await readToEnd(sourceOf(topic, { bounded: true, ...options }))).records;
  const into = (partition, values) => values.map((value) => ({ partition, value }));

  test('K1: deleted records are an error with both offsets, or a reported gap', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    await java.produce(topic, numerals(0, 60));
    await java.ask('deleteRecords', { topic, before: 50 });
    const restored = [{ id: `${topic}/0`, position: { offset: 10 } }];

    await expect(readToEnd(sourceOf(topic), restored)).rejects.toMatchObject({
      name: 'StateError',
      message: expect.stringMatching(`${topic}, partition 0 .* offset 10, .* offset 50.*onMissingOffsets`),
    });
    const skipping = await readToEnd(sourceOf(topic, { bounded: true, onMissingOffsets: 'skip' }), restored);
    expect(skipping.records).toEqual(numerals(50, 60));
    expect(skipping.context.warnings).toEqual([expect.stringMatching(/offset 10, .* offset 50/)]);
    expect(skipping.context.metric('missing_offsets')).toBe(40);

    expect(await valuesOf(topic)).toEqual(numerals(50, 60));
    const beyond = [{ id: `${topic}/0`, position: { offset: 70 } }];
    await expect(readToEnd(sourceOf(topic), beyond)).rejects.toThrow(/offset 70, but ends at offset 60/);
  });

  test('K3: a partition that is not listed for now continues from its saved offset', async () => {
    const { java } = kafka();
    const topic = await java.createTopic({ partitions: 2 });
    await java.produce(topic, into(0, ['a', 'b']));
    const savedAt = (...offsets) =>
      offsets.map((offset, partition) => ({ id: `${topic}/${partition}`, position: { offset } }));
    const first = await startReading(sourceOf(topic), savedAt(1, 0, 3));
    expect(first.splits).toMatchObject(savedAt(1, 0, 3));
    await eventually(() => first.records.includes('b') && first.context.warnings.length > 0);
    expect(first.context.warnings).toEqual([
      `Kafka does not list ${topic}, partition 2. It is kept at offset 3.`,
    ]);
    await first.close();

    // A real partition can only appear empty, so the reader that waits for it has saved offset 0.
    const waiting = await startReading(sourceOf(topic), savedAt(2, 0, 0));
    await eventually(() => waiting.context.warnings.length > 0);
    await java.ask('growTopic', { topic, partitions: 3 });
    await eventually(async () => (await java.ask('leaders', { topic })).length === 3);
    await java.produce(topic, into(2, numerals(0, 5)));
    await eventually(() => waiting.records.length === 5);
    await waiting.close();
    expect((await readToEnd(sourceOf(topic, { bounded: true }), first.splits)).records.sort(byText)).toEqual([
      '3',
      '4',
      'b',
    ]);
  });

  test('K4: markers, aborted batches and gaps are passed, also with tiny fetches', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    const small = { settings: { 'batch.size': 1 } };
    await java.produce(topic, ['x1', 'x2'], { ...small, transaction: 'abort' });
    await java.produce(topic, ['a', 'b'], { ...small, transaction: 'open' });
    await java.produce(topic, ['x3'], { transaction: 'abort' });
    await java.produce(topic, ['c']);
    const blocked = await readToEnd(sourceOf(topic, { bounded: true }));
    expect(blocked.records).toEqual([]);
    expect(blocked.context.warnings).toEqual([expect.stringContaining('where a transaction is still open')]);
    await java.ask('commit', { topic });
    await java.produce(topic, ['x4', 'x5'], { ...small, transaction: 'abort' });
    await java.produce(topic, ['d'], { transaction: 'commit' });
    await eventually(async () => (await java.values(topic)).length === 4);

    for (const fetchBytes of [1, 100, 200, 2 ** 20]) {
      const { records, positions } = await readToEnd(sourceOf(topic, { bounded: true, fetchBytes }));
      expect(records).toEqual(['a', 'b', 'c', 'd']);
      expect(positions[`${topic}/0`]).toMatchObject({ offset: 14, end: 14 });
    }
    expect(await valuesOf(topic, { isolation: 'read_uncommitted' })).toEqual(
      await java.values(topic, 'read_uncommitted'),
    );
  });

  test('K4: the gaps of a compacted topic are passed', async () => {
    const { java } = kafka();
    const topic = await java.createTopic({
      settings: { 'cleanup.policy': 'compact', 'segment.ms': 1, 'min.cleanable.dirty.ratio': 0 },
    });
    const round = (time) => numerals(0, 9).map((value) => ({ key: `k${value % 3}`, value, timestamp: time }));
    await java.produce(topic, round(1_000));
    await java.produce(topic, [{ key: 'last', value: 'last', timestamp: 2_000 }]);
    await eventually(async () => (await java.values(topic)).length === 4);
    expect(await valuesOf(topic, { fetchBytes: 1 })).toEqual(['6', '7', '8', 'last']);
  });

  test('a start by name, time or offsets becomes offsets, and so do the bounds', async () => {
    const { java } = kafka();
    const topic = await java.createTopic({ partitions: 2 });
    const timed = numerals(0, 5).map((value) => ({
      partition: 0,
      value,
      timestamp: 1_000 * (1 + Number(value)),
    }));
    await java.produce(topic, [...timed, { partition: 1, value: '9', timestamp: 500 }]);
    const positionsOf = async (options) =>
      (await sourceOf(topic, options).splits({ ...contextFor(), restored: undefined })).map(
        ({ position: { offset, end } }) => ({ offset, end }),
      );

    expect(await positionsOf({ startFrom: 'latest' })).toEqual([{ offset: 5 }, { offset: 1 }]);
    expect(await positionsOf({ startFrom: new Date(2_500), bounded: true })).toEqual([
      { offset: 2, end: 5 },
      { offset: 1, end: 1 },
    ]);
    expect(await valuesOf(topic, { startFrom: '1970-01-01T00:00:04Z' })).toEqual(['3', '4']);
    expect(byNumber(await valuesOf(topic, { startFrom: { [topic]: { 0: 4 } } }))).toEqual(['4', '9']);
    await expect(positionsOf({ startFrom: { [topic]: { 7: 0 } } })).rejects.toThrow(
      'partition 7, which is not',
    );

    const group = { startFrom: 'committed', groupId: topic };
    await expect(positionsOf(group)).rejects.toThrow(`has no offset for ${topic}, partition 0`);
    const reader = await sourceOf(topic, group).open(contextFor());
    await eventually(() =>
      reader.committed([{ id: `${topic}/0`, position: { offset: 3 } }]).then(() => true),
    );
    await reader.close();
    expect(await positionsOf({ ...group, ifNoneCommitted: 'latest' })).toEqual([
      { offset: 3 },
      { offset: 1 },
    ]);

    const restored = [{ id: `${topic}/0`, position: { offset: 1, end: 3 } }];
    expect((await readToEnd(sourceOf(topic, { bounded: true }), restored)).records).toEqual(['1', '2']);
    await expect(valuesOf('no-such-topic')).rejects.toThrow(/no topic no-such-topic.*Create it/);
  });

  test('keys, headers, times, tombstones and bad records', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    await java.produce(topic, [
      { key: 'zoë', value: '{"n":1}', timestamp: 1_700_000_000_000, headers: { trace: 'abc' } },
      { key: 'zoë', value: null, timestamp: 7 },
      { value: 'not json', timestamp: 8 },
      { key: '', value: '2', timestamp: 9 },
    ]);
    const plain = await readToEnd(sourceOf(topic, { bounded: true, format: 'json' }));
    expect(plain.records).toEqual([{ n: 1 }, 2]);
    expect(plain.context.metric('tombstones')).toBe(1);
    expect(plain.context.warnings).toEqual([expect.stringMatching(/offset 1 is a tombstone.*withMetadata/)]);
    expect(plain.badRecords).toMatchObject([
      { place: `${topic}, partition 0, offset 2`, content: Buffer.from('not json') },
    ]);

    const common = { topic, partition: 0, headers: {} };
    expect(await valuesOf(topic, { format: 'json', withMetadata: true })).toEqual([
      {
        ...common,
        offset: 0,
        timestamp: 1_700_000_000_000,
        key: 'zoë',
        value: { n: 1 },
        headers: { trace: Buffer.from('abc') },
      },
      { ...common, offset: 1, timestamp: 7, key: 'zoë', value: null },
      { ...common, offset: 3, timestamp: 9, key: '', value: 2 },
    ]);
  });

  test('a bounded read from beyond the end is rejected, and one from the end says that it is empty', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    await java.produce(topic, ['a', 'b', 'c']);
    const from = (startFrom, options?) =>
      readToEnd(sourceOf(topic, { bounded: true, startFrom, ...options }));

    await expect(from({ [topic]: { 0: 4 } })).rejects.toThrow(/from offset 4, but ends at offset 3/);
    const skipping = await from({ [topic]: { 0: 4 } }, { onMissingOffsets: 'skip' });
    expect(skipping.records).toEqual(['a', 'b', 'c']);
    expect(skipping.context.warnings).toEqual([expect.stringContaining('Continuing from offset 0')]);
    for (const startFrom of ['latest', { [topic]: { 0: 3 } }, Date.now()]) {
      expect((await from(startFrom)).context.warnings).toEqual([expect.stringContaining('read is empty')]);
    }
    expect((await from('2999-01-01')).context.warnings[0]).toContain('which is in the future');
    expect((await from(1_767_603_600)).context.warnings).toEqual([expect.stringContaining('is in seconds')]);

    const shortened = [{ id: `${topic}/0`, position: { offset: 1, end: 5 } }];
    await expect(readToEnd(sourceOf(topic, { bounded: true }), shortened)).rejects.toThrow(
      'up to offset 5, but now ends at offset 3',
    );
    const rest = await readToEnd(sourceOf(topic, { bounded: true, onMissingOffsets: 'skip' }), shortened);
    expect(rest.records).toEqual(['b', 'c']);
  });

  test('an open transaction that holds back a running source is named', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    await java.produce(topic, ['a'], { transaction: 'open' });
    const reading = await startReading(sourceOf(topic, { retryFor: '3s' }));
    await eventually(() => reading.context.warnings.length > 0);
    expect(reading.context.warnings[0]).toContain(`A transaction at offset 0 of ${topic}, partition 0`);
    await java.ask('commit', { topic });
    await eventually(() => reading.records.length === 1);
    await reading.close();
  });

  test.for(['gzip', 'snappy', 'zstd'])('a %s batch of several frames is read whole', async (compression) => {
    const { java, brokers } = kafka();
    const topic = await java.createTopic();
    const values = numerals(0, 50);
    const cluster = new Cluster(connectionSettings('test', { brokers }));
    await cluster.retrying(() => cluster.describe([topic]));
    const setup = {
      cluster,
      topic,
      codec: await inFrames(compression, 100),
      batchBytes: 2 ** 20,
      lingerMs: 5,
    };
    const producer = new Producer(setup, await initIdempotentProducer(cluster));
    for (const value of values)
      producer.append(0, { keyLength: -1, value: Buffer.from(value), timestamp: 1 });
    await producer.flush().finally(() => cluster.close());
    expect(await java.values(topic)).toEqual(values);
    expect(await valuesOf(topic)).toEqual(values);
  });

  test('a format that returns a promise fails the job, even if bad records are skipped', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    await java.produce(topic, ['a']);
    const format = { decoder: () => ({ decode: (bytes) => Promise.resolve(bytes) }), encoder: () => ({}) };
    for (const options of [{ format }, { withMetadata: true, keyFormat: 'text', format }]) {
      await expect(valuesOf(topic, { ...options, onBadRecord: 'skip' })).rejects.toThrow(
        'decode() returned a promise',
      );
    }
  });

  test('a partition that is not read holds up no other, and counts as lag', async () => {
    const { java } = kafka();
    const topic = await java.createTopic({ partitions: 4 });
    await java.produce(
      topic,
      [0, 1, 2, 3].flatMap((partition) => into(partition, numerals(0, 50))),
      {
        settings: { 'batch.size': 100 },
      },
    );
    const source = sourceOf(topic, { fetchBytes: 1 });
    const context = contextFor();
    const reader = await source.open(context);
    const [held, ...others] = (await source.splits({ ...context, restored: undefined })).map((split) =>
      reader.read(split),
    );
    await held.next();
    for (const batches of others) {
      const records = [];
      while (records.length < 50) records.push(...(await batches.next()).value.records);
      expect(records).toEqual(numerals(0, 50));
      batches.next().catch(() => undefined);
    }
    await eventually(() => context.metric('lag') === 50);
    expect(reader.backlog()).toBe(50);
    await reader.close();
  });
}
