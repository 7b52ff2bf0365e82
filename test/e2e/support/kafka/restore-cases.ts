// These tests cover what saved positions assume of a topic.
import { expect, test } from 'vitest';
import { kafkaSource } from '../../../../src/connectors/kafka/index.js';
import { eventually } from '../../../support/cli.js';
import type { Kafka } from '../kafka.js';
import { contextFor, numerals, readToEnd, savedSplits, startReading } from './direct.js';

export function restoreCases(kafka: () => Kafka): void {
  const sourceOf = (topic, options = {}) =>
    kafkaSource({ brokers: kafka().brokers, topics: [topic], format: 'text', ...options });
  const readThree = async (options?) => {
    const topic = await kafka().java.createTopic();
    await kafka().java.produce(topic, numerals(0, 3));
    const reading = await startReading(sourceOf(topic, options));
    await eventually(() => reading.records.length === 3);
    return { topic, reading };
  };
  const changed = (splits, fields) =>
    splits.map(({ id, position }) => ({ id, position: { ...position, ...fields } }));
  const RECREATED = /partition 0 was read up to offset 3, but the topic was deleted and recreated/;

  test('a topic that is recreated fails a running source', async () => {
    const { topic, reading } = await readThree();
    await kafka().java.recreateTopic(topic, numerals(3, 8));
    await expect(reading.ended).rejects.toMatchObject({
      name: 'StateError',
      message: expect.stringMatching(RECREATED),
    });
    expect(reading.records).toEqual(numerals(0, 3));
    await reading.close();
  });

  test('a source that skips reads the new topic whole and once, running or restored', async () => {
    const { java } = kafka();
    const skipping = { onMissingOffsets: 'skip' };
    const { topic, reading } = await readThree(skipping);
    const before = savedSplits(reading);
    await java.recreateTopic(topic, numerals(3, 8));
    await eventually(() => reading.records.length >= 8);
    await reading.close();
    expect(reading.records).toEqual(numerals(0, 8));
    expect(reading.context.warnings).toContainEqual(expect.stringMatching(RECREATED));

    await java.produce(topic, ['8']);
    const bounded = sourceOf(topic, { ...skipping, bounded: true });
    expect((await readToEnd(bounded, savedSplits(reading))).records).toEqual(['8']);
    expect((await readToEnd(bounded, changed(before, { end: 4 }))).records).toEqual(numerals(3, 9));
    await expect(readToEnd(sourceOf(topic), before)).rejects.toThrow(RECREATED);
  });

  test('a restart before the first checkpoint starts where the job first did', async () => {
    const { java } = kafka();
    const topic = await java.createTopic();
    const source = sourceOf(topic, { startFrom: 'latest' });
    const context = contextFor();
    const first = await source.splits(context);
    await java.produce(topic, ['written meanwhile']);
    expect(await source.splits(context)).toEqual(first);
    expect(await source.splits(contextFor())).toMatchObject([{ position: { offset: 1 } }]);
  });

  test('a position without ids continues, and has them from then on', async () => {
    const { topic, reading } = await readThree();
    await reading.close();
    const restored = await readToEnd(sourceOf(topic, { bounded: true }), [
      { id: `${topic}/0`, position: { offset: 1 } },
    ]);
    expect(restored.records).toEqual(['1', '2']);
    expect(restored.context.warnings).toEqual([]);
    expect(savedSplits(restored)).toEqual(changed(savedSplits(reading), { end: 3 }));
    expect(savedSplits(restored)[0].position).toMatchObject({
      topicId: expect.any(String),
      clusterId: expect.any(String),
    });
  });

  test('on another cluster, a copy of the topic continues with a warning, and another topic is rejected', async () => {
    const { java } = kafka();
    const { topic, reading } = await readThree();
    await reading.close();
    const elsewhere = { clusterId: 'old', topicId: '11111111-1111-1111-1111-111111111111' };
    const saved = changed(savedSplits(reading), elsewhere);
    await java.produce(topic, ['3']);
    const copy = await readToEnd(sourceOf(topic, { bounded: true }), saved);
    expect(copy.records).toEqual(['3']);
    expect(copy.context.warnings).toEqual([
      expect.stringMatching(/cluster \S+, not old\. Continuing from offset 3/),
    ]);
    expect(savedSplits(copy)[0].position.clusterId).not.toBe('old');

    const other = await java.createTopic();
    await java.produce(other, numerals(10, 15));
    await expect(readToEnd(sourceOf(other), [{ ...saved[0], id: `${other}/0` }])).rejects.toThrow(
      /not old\. The topic there has other messages/,
    );
  });
}
