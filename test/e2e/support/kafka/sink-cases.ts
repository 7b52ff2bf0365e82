import fc from 'fast-check';
import { expect, test } from 'vitest';
import { kafkaSink, kafkaSource } from '../../../../src/connectors/kafka/index.js';
import { testSink } from '../../../../src/testing/index.js';
import { eventually } from '../../../support/cli.js';
import type { Kafka } from '../kafka.js';
import { contextFor, numerals, readToEnd, writeAndCommit } from './direct.js';

export function sinkCases(kafka: () => Kafka): void {
  const sinkOf = (topic, options = {}) =>
    kafkaSink({ brokers: kafka().brokers, topic, format: 'text', ...options });
  const commit = (topic, pending, options?) =>
    sinkOf(topic, options).commit(pending, { ...contextFor(), checkpointId: 7 });
  const statesOf = async (jobId) =>
    Object.entries(await kafka().java.ask('transactions'))
      .filter(([id]) => id.includes(jobId))
      .map(([, state]) => state);
  const prepared = async (writer, ...records) => {
    await writer.write(records);
    return writer.prepare(1);
  };

  test('the contract suite', async () => {
    const { java } = kafka();
    const topic = await java.createTopic({ partitions: 2 });
    const passed = await testSink({
      sink: () => sinkOf(topic),
      record: String,
      read: async () => (await java.values(topic)).map(Number),
      patience: '25s',
    });
    expect(passed.length).toBeGreaterThan(10);
  });

  test("keys go where Java's producer puts them, with their headers, times and tombstones", async () => {
    const { java } = kafka();
    const topic = await java.createTopic({ partitions: 7 });
    const keys = [
      '',
      'zoë',
      '日本語',
      '😀',
      'k'.repeat(300),
      ...numerals(0, 200).map((n) => n.repeat(1 + (n % 5))),
    ];
    const options = {
      key: (index) => keys[index],
      value: (index) => (index === 1 ? null : index),
      headers: (index) => ({ index, none: null, absent: undefined }),
      timestamp: (index) => (index % 2 === 0 ? new Date(1_700_000_000_000) : index),
    };
    await writeAndCommit(sinkOf(topic, options), [...keys.keys()]);
    const ours = (await java.consume(topic)).sort((a, b) => a.headers.index - b.headers.index);

    const partitions = await java.produce(
      topic,
      keys.map((key) => ({ key, value: '' })),
    );
    expect(ours).toEqual(
      keys.map((key, index) => ({
        key,
        partition: partitions[index],
        value: index === 1 ? null : String(index),
        headers: { index: String(index), none: null },
        timestamp: Number(options.timestamp(index)),
      })),
    );
  });

  test.for(['gzip', 'snappy', 'lz4', 'zstd'])('%s, to and from Java', async (compression) => {
    const { java, brokers } = kafka();
    // Unless they are compressed, the batches are too large for the topic.
    const topic = await java.createTopic({ settings: { 'max.message.bytes': 200_000 } });
    const values = numerals(0, 300).map((number) => number.padEnd(4_000, '.'));
    await writeAndCommit(sinkOf(topic, { compression, batchBytes: 2 ** 21 }), values);
    expect(await java.values(topic)).toEqual(values);

    const settings = {
      'compression.type': compression,
      'batch.size': 2 ** 21,
      'linger.ms': 60_000,
      'max.request.size': 2 ** 22,
    };
    await java.produce(topic, values, { settings });
    const { records } = await readToEnd(
      kafkaSource({ brokers, topics: [topic], format: 'text', bounded: true }),
    );
    expect(records).toEqual([...values, ...values]);
  });

  test('generated keys, values, headers and timestamps come back as they were, at their offsets', async () => {
    const { java, brokers } = kafka();
    const topic = await java.createTopic();
    const bytes = fc.option(
      fc.uint8Array({ maxLength: 400, size: 'max' }).map((array) => Buffer.from(array)),
    );
    const name = fc.oneof(fc.constantFrom('__proto__', '', '1', 'trace'), fc.string({ unit: 'binary' }));
    const message = fc.record(
      {
        key: bytes,
        value: bytes,
        allHeaders: fc.array(fc.tuple(name, bytes), { maxLength: 5 }),
        timestamp: fc.integer({ min: 0, max: 1_700_000_000_000 }),
      },
      { noNullPrototype: true },
    );
    const seed = 14;
    const messages = fc.sample(message, { seed, numRuns: 400 });
    const part = (field) => (record) => record[field];
    const options = {
      key: part('key'),
      value: part('value'),
      headers: part('allHeaders'),
      timestamp: part('timestamp'),
    };
    await writeAndCommit(sinkOf(topic, { ...options, format: 'bytes', batchBytes: 8_192 }), messages);

    const source = {
      brokers,
      topics: [topic],
      format: 'bytes',
      keyFormat: 'bytes',
      withMetadata: true,
      bounded: true,
    };
    const whole = await readToEnd(kafkaSource({ ...source, allHeaders: true }));
    expect(whole.records, `seed ${seed}`).toEqual(
      messages.map((one, offset) => ({
        ...one,
        topic,
        partition: 0,
        offset,
        headers: Object.fromEntries(one.allHeaders),
      })),
    );
    expect(whole.context.warnings).toEqual([]);
    const { context } = await readToEnd(kafkaSource(source));
    expect(context.warnings).toEqual([
      expect.stringMatching(/offset \d+ has the header ".*" more than once/),
    ]);
  });

  test('a topic that replaces timestamps is named', async () => {
    const topic = await kafka().java.createTopic({ settings: { 'message.timestamp.type': 'LogAppendTime' } });
    expect(await writeAndCommit(sinkOf(topic), ['a'])).toEqual([]);
    expect(await writeAndCommit(sinkOf(topic, { timestamp: () => 5 }), ['b'])).toEqual([
      expect.stringMatching(/"timestamp" has no effect.*LogAppendTime/),
    ]);
  });

  test('pending output commits without ids, and names another cluster or a new topic', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    const writer = await sinkOf(topic).open(contextFor());
    const [{ clusterId, topicId, ...released }] = await prepared(writer, 'a');
    const [second] = await prepared(writer, 'b');
    await writer.close();
    await expect(commit(topic, [{ ...released, clusterId: 'old' }])).rejects.toThrow(
      `written to the Kafka cluster old, but "brokers" now leads to ${clusterId}`,
    );
    await commit('renamed', [released], { transactionalIdPrefix: 'renamed' });
    expect(await java.values(topic)).toEqual(['a']);

    await java.recreateTopic(topic);
    await eventually(async () => {
      const context = { ...contextFor(), checkpointId: 7 };
      await sinkOf(topic).commit([{ ...second, topicId: second.topicId ?? topicId }], context);
      return /recreated after output of checkpoint 7.* 1 record/.test(context.warnings[0]);
    });
  });

  test('a checkpoint fails if its transactions could time out before it completes', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    let elapsedMs = 0;
    // A transaction may be 2 s old when its checkpoint begins, since the commit is given 5 s.
    const checkpoints = { gapMs: 100, timeoutMs: 593_000, elapsedMs: () => elapsedMs };
    const context = contextFor({ checkpoints });
    const writer = await sinkOf(topic, { transactionTimeout: '10m' }).open(context);
    const age = () => new Promise((resolve) => setTimeout(resolve, 2_100));

    // The barrier is slow, but its checkpoint has that much less time left.
    await writer.write(['committed']);
    await age();
    elapsedMs = 60_000;
    await commit(topic, await writer.prepare(1));
    await prepared(writer, 'carried over');
    await age();
    elapsedMs = 0;
    await expect(writer.prepare(3)).rejects.toThrow(
      /-1 has been open for .* could exceed its timeout of 10m/,
    );
    await writer.close();
    expect(context.warnings).toEqual([]);
  });

  test('a record that the topic rejects names the setting', async () => {
    const topic = await kafka().java.createTopic({ settings: { 'max.message.bytes': 1_000 } });
    await expect(writeAndCommit(sinkOf(topic), ['x'.repeat(2_000)])).rejects.toThrow(
      /partition 0.*max\.message\.bytes/,
    );
  });

  test('at least once needs no commit', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    const writer = await sinkOf(topic, { guarantee: 'at-least-once', batchBytes: 128 }).open(contextFor());
    await writer.write(['first']);
    await eventually(async () => (await java.values(topic)).length === 1);
    expect(await prepared(writer, ...numerals(0, 200))).toEqual([]);
    await writer.close();
    expect(await java.values(topic)).toEqual(['first', ...numerals(0, 200)]);
  });

  test('ids are used again, and a commit that is repeated later touches no newer transaction', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    const context = contextFor();
    const writer = await sinkOf(topic).open(context);
    const all = [];
    for (const value of numerals(0, 8)) {
      const pending = await prepared(writer, value);
      await commit(topic, pending);
      all.push(...pending);
    }
    const [open] = await prepared(writer, 'never');
    expect(all.map(({ id }) => id)).toContain(open.id);
    expect((await statesOf(context.jobId)).length).toBeLessThan(6);
    await commit(topic, all);
    await writer.close();

    const next = await sinkOf(topic).open({ ...context, attempt: 2 });
    await commit(topic, all);
    await expect(commit(topic, [open])).rejects.toThrow('Kafka aborted output of checkpoint 7');
    await commit(topic, await prepared(next, '8'));
    await next.close();
    await eventually(async () => (await java.values(topic)).length === 9);
    expect(await java.values(topic)).toEqual(numerals(0, 9));
  });

  test('once the coordinator cannot tell, the topic does', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    const writer = await sinkOf(topic).open(contextFor());
    const [kept] = await prepared(writer, 'kept');
    const [forced] = await prepared(writer, 'forced');
    await writer.close();
    await commit(topic, [kept]);
    await java.ask('fence', { transaction: forced.id });
    await expect(commit(topic, [forced])).rejects.toThrow(/dropped 1 record: .* offsets 1 to 1/);

    const expired = { ...kept, id: 'an-id-that-has-expired' };
    await commit(topic, [expired]);
    await java.ask('deleteRecords', { topic, before: 2 });
    await expect(commit(topic, [expired])).rejects.toThrow('Kafka cannot tell whether');
  });

  test('a scale-down aborts what the removed subtasks left, and a previous attempt aborts nothing', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    const job = contextFor();
    const open = async (fields, options?) => sinkOf(topic, options).open({ ...job, ...fields });
    const old = await Promise.all([0, 1, 2].map((subtask) => open({ parallelism: 3, subtask })));
    for (const writer of old) await prepared(writer, 'lingering');

    const now = await open({ attempt: 2 }, { transactionalIdPrefix: 'renamed' });
    expect(await statesOf(job.jobId)).not.toContain('Ongoing');
    const pending = await prepared(now, 'kept');
    const late = await open({ parallelism: 3 });
    for (const writer of [...old, late, now]) await writer.close();
    await commit(topic, pending);
    await eventually(async () => (await java.values(topic)).length > 0);
    expect(await java.values(topic)).toEqual(['kept']);
  });

  test('a previous attempt that is still alive can begin no transaction', async () => {
    const sink = sinkOf(await kafka().java.createTopic());
    const job = contextFor();
    const old = await sink.open(job);
    const next = await sink.open({ ...job, attempt: 2 });
    await expect(prepared(old, 'too late')).rejects.toThrow(/PRODUCER_FENCED.*a newer attempt/);
    await Promise.all([old.close(), next.close()]);
  });

  test('a transaction that times out before its checkpoint fails that checkpoint', async () => {
    const context = contextFor();
    const writer = await sinkOf(await kafka().java.createTopic(), { transactionTimeout: '1s' }).open(context);
    await writer.write(['late']);
    await eventually(async () => (await statesOf(context.jobId)).includes('CompleteAbort'));
    await expect(writer.prepare(1)).rejects.toThrow(/exceed(ed)? its timeout|EPOCH|FENCED/);
    await writer.close();
  });

  test("the timeout is checked against the brokers' maximum", async () => {
    const sink = sinkOf(await kafka().java.createTopic(), { transactionTimeout: '16m' });
    await expect(sink.open(contextFor())).rejects.toThrow(
      "16m, is above the brokers' transaction.max.timeout.ms, 15m",
    );
  });
}
