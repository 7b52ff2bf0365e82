// These tests change or watch whole brokers, so they run one at a time.
import { readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { apiVersionsV0, Connection, protocolAPIsById } from '@platformatic/kafka';
import { afterEach, expect, test, vi } from 'vitest';
import * as APIS from '../../../../src/connectors/kafka/client/apis.js';
import { Cluster } from '../../../../src/connectors/kafka/client/cluster.js';
import { connectionSettings } from '../../../../src/connectors/kafka/connection-options.js';
import { kafkaSink, kafkaSource } from '../../../../src/connectors/kafka/index.js';
import { wholeBatches } from '../../../../src/connectors/kafka/records/batch-header.js';
import { eventually } from '../../../support/cli.js';
import type { Kafka } from '../kafka.js';
import { contextFor, numerals, readToEnd, savedSplits, startReading, writeAndCommit } from './direct.js';

const PRODUCE = 0;
const FETCH = 1;

export function brokerCases(kafka: () => Kafka): void {
  afterEach(() => vi.restoreAllMocks());

  const sourceOf = (topic, options = {}) =>
    kafkaSource({ brokers: kafka().brokers, topics: [topic], format: 'text', ...options });
  const sinkOf = (topic, options = {}) =>
    kafkaSink({ brokers: kafka().brokers, topic, format: 'text', ...options });

  /** Makes the brokers seem to support other versions. They still have to understand what is then sent. */
  const offerVersions = (change) => {
    vi.restoreAllMocks();
    const ask = apiVersionsV0.api.async;
    vi.spyOn(apiVersionsV0.api, 'async').mockImplementation(async (...args) => {
      const answer = await ask(...args);
      return { ...answer, apiKeys: answer.apiKeys.flatMap(change) };
    });
  };

  const inSync = async (topic) => {
    const cluster = new Cluster(connectionSettings('test', { brokers: kafka().brokers.slice(0, 1) }));
    const [{ partitions }] = await cluster.describe([topic]).finally(() => cluster.close());
    return partitions[0].isrNodes.toSorted((a, b) => a - b).join();
  };

  const moveTo = async (topic, brokers) => {
    const { java } = kafka();
    await java.ask('moveTo', { topic, brokers });
    await eventually(async () => (await inSync(topic)) === brokers.toSorted((a, b) => a - b).join());
    await eventually(async () => {
      await java.ask('electPreferred', { topic });
      return (await java.ask('leaders', { topic }))[0] === brokers[0];
    });
  };

  test('every version of every request that we may choose works', async () => {
    const topic = await kafka().java.createTopic();
    for (let step = 0; step <= 12; step++) {
      const newest = new Map<number, number>([
        [PRODUCE, Math.min(5 + step, 11)],
        [FETCH, 5 + step],
        ...Object.values(APIS).map((apis) => [apis[0].key, (apis[step] ?? apis.at(-1)).version]),
      ]);
      offerVersions((api) => ({ ...api, maxVersion: newest.get(api.apiKey) ?? api.maxVersion }));
      const send = vi.spyOn(Connection.prototype, 'send');

      await writeAndCommit(sinkOf(topic), [String(step)]);
      const group = { groupId: topic, startFrom: 'committed', ifNoneCommitted: 'earliest', bounded: true };
      const reading = await readToEnd(sourceOf(topic, group));
      expect(reading.records).toEqual([String(step)]);
      const reader = await sourceOf(topic, group).open(contextFor());
      await reader.committed(savedSplits(reading)).finally(() => reader.close());

      const sent = send.mock.calls.map(([key, version]) => `${protocolAPIsById[key]} ${version}`);
      for (const [key, version] of newest) expect(sent).toContain(`${protocolAPIsById[key]} ${version}`);
    }
  });

  test('a request that has no common version is named', async () => {
    const topic = await kafka().java.createTopic();
    offerVersions((api) => (api.name === 'ListTransactions' ? [] : api));
    await expect(writeAndCommit(sinkOf(topic), ['a'])).rejects.toMatchObject({
      name: 'InputError',
      message: expect.stringMatching(/no version of the request ListTransactions.*Kafka 3\.0 or newer/),
    });
    await writeAndCommit(sinkOf(topic, { guarantee: 'at-least-once' }), ['a']);

    offerVersions((api) => (api.apiKey === FETCH ? { ...api, minVersion: 30, maxVersion: 31 } : api));
    await expect(readToEnd(sourceOf(topic))).rejects.toThrow(
      'supports versions 30 to 31 of the request Fetch, and StreamJob needs one from 5 to 17. Upgrade StreamJob.',
    );
  });

  test('a broker that fetches by name does not pass off a new topic as the old one', async () => {
    const { java } = kafka();
    offerVersions((api) => (api.apiKey === FETCH ? { ...api, maxVersion: 11 } : api));
    const topic = await java.createTopic();
    await java.produce(topic, numerals(0, 3));
    const reading = await startReading(sourceOf(topic));
    await eventually(() => reading.records.length === 3);
    await java.recreateTopic(topic, numerals(3, 8));
    await expect(reading.ended).rejects.toThrow('deleted and recreated');
    expect(reading.records).toEqual(numerals(0, 3));
    await reading.close();
  });

  test('a quota is named, and no request is sent while the broker throttles', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    const clientId = topic;
    for (const quota of ['producer_byte_rate', 'consumer_byte_rate']) {
      await java.ask('setQuota', { clientId, quota, bytesPerSecond: 50_000 });
    }
    const throttledUntil = new Map();
    const tooEarly = [];
    const send = Reflect.get(Connection.prototype, 'send');
    vi.spyOn(Connection.prototype, 'send').mockImplementation(function (...args) {
      // A timer may fire a little before its time.
      if (performance.now() + 20 < throttledUntil.get(this)) tooEarly.push(protocolAPIsById[args[0]]);
      const callback = args.pop();
      send.call(this, ...args, (error, answer) => {
        if (answer?.throttleTimeMs > 0) throttledUntil.set(this, performance.now() + answer.throttleTimeMs);
        callback(error, answer);
      });
    });

    // A broker averages over ten seconds, so this is about three seconds more than the quota allows.
    const values = numerals(0, 650).map((number) => number.padEnd(1_000, '.'));
    const context = contextFor();
    const writer = await sinkOf(topic, { clientId, guarantee: 'at-least-once' }).open(context);
    for (let start = 0; start < values.length; start += 130) {
      await writer.write(values.slice(start, start + 130));
      await writer.prepare(1);
    }
    await writer.close();
    const reading = await readToEnd(sourceOf(topic, { clientId, bounded: true, fetchBytes: 1 }));

    expect(reading.records).toEqual(values);
    const named = [expect.stringMatching(`throttles the job.* client id "${clientId}"`)];
    expect(context.warnings).toEqual(named);
    expect(reading.context.warnings).toEqual(named);
    expect(tooEarly).toEqual([]);
  });

  test('fetches follow the leader, so a follower that falls behind stalls nothing', async () => {
    const { java } = kafka();
    const topic = await java.createTopic({ settings: { 'leader.replication.throttled.replicas': '*' } });
    await moveTo(topic, [2, 1]);
    const reading = await startReading(sourceOf(topic));
    await java.produce(topic, ['first']);
    await eventually(() => reading.records.length === 1);
    await moveTo(topic, [1, 2]);

    // Once the follower is out of sync, the leader sends it almost nothing.
    await java.ask('setOnBroker', { broker: 1, settings: { 'leader.replication.throttled.rate': 1 } });
    const writer = await sinkOf(topic, { guarantee: 'at-least-once' }).open(contextFor());
    const write = async (value) => {
      await writer.write([value]);
      await writer.prepare(1);
    };
    await write('x'.repeat(50_000));
    // A write waits for all replicas that are in sync, so these writes end once the frozen replica has
    // dropped out.
    await kafka().freeze(2, () => write('third').then(() => write('last')));
    await eventually(() => reading.records.includes('last'));
    expect(reading.records).toHaveLength(4);
    expect(await inSync(topic)).toBe('1');
    await writer.close();
    await reading.close();
    await java.ask('deleteTopic', { topic });
  });

  test('a log that loses its tail and grows past the position again is noticed', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    await moveTo(topic, [2]);
    await java.produce(topic, ['a']);
    await java.produce(topic, ['lost', 'lost too']);
    const first = await readToEnd(sourceOf(topic, { bounded: true }));

    await kafka().restart(2, (folder) => {
      const segment = join(folder, `${topic}-0`, `${'0'.repeat(20)}.log`);
      truncateSync(segment, wholeBatches(readFileSync(segment))[0].length);
    });
    await java.produce(topic, ['b', 'c', 'd']);
    await expect(readToEnd(sourceOf(topic), savedSplits(first))).rejects.toThrow(
      'read up to offset 3, but its log was then truncated to offset 1',
    );
    const skipping = await startReading(sourceOf(topic, { onMissingOffsets: 'skip' }), savedSplits(first));
    await eventually(() => skipping.records.includes('d'));
    await skipping.close();
    expect(skipping.records).toEqual(['b', 'c', 'd']);
    expect(skipping.context.metric('missing_offsets')).toBe(2);
  });
}
