import { expect, test } from 'vitest';
import { Metadata } from '../../../src/connectors/kafka/client/metadata.js';
import { sourceSettings } from '../../../src/connectors/kafka/source/options.js';
import { restoreSplits } from '../../../src/connectors/kafka/source/restore.js';

function metadataWith(...states) {
  const metadata = new Metadata();
  const brokers = [1, 2].map((nodeId) => ({ nodeId, host: '127.0.0.1', port: nodeId }));
  for (const { topicId = 'first', leaderId = 1, leaderEpoch = 0 } of states) {
    const partitions = [{ partitionIndex: 0, leaderId, leaderEpoch }];
    metadata.update({ clusterId: 'cluster', brokers, topics: [{ name: 'orders', topicId, partitions }] });
  }
  return metadata;
}

function warningsOf(options, position = {}, topics = ['orders']) {
  const settings = sourceSettings({ brokers: ['127.0.0.1:9092'], topics, format: 'text', ...options });
  const restored = [{ id: 'orders/0', position: { offset: 3, startFrom: "'earliest'", ...position } }];
  const listed = topics.map((topic) => ({ topic, partition: 0 }));
  const warnings = [];
  restoreSplits({ settings, restored, listed, metadata: metadataWith({}) }, (text) => warnings.push(text));
  return warnings;
}

test.for([
  [{}, {}],
  [{ startFrom: 'earliest', groupId: 'new', bounded: true }, {}],
  [{ startFrom: new Date(5) }, { startFrom: '1970-01-01T00:00:00.005Z' }],
  [{}, { startFrom: undefined }],
  [{ bounded: true }, { end: 3, topicId: 'first' }],
])('a restore with %o of %o has nothing to warn of', ([options, position]) => {
  expect(warningsOf(options, position)).toEqual([]);
});

test.for([
  [{ startFrom: 'latest' }, {}, undefined, "from 'earliest' to 'latest', but a restored job continues"],
  [{}, { startFrom: "'latest'" }, undefined, 'orders, partition 0 from offset 3'],
  [{ startFrom: { orders: { 0: 1 } } }, { startFrom: 'offset 2' }, undefined, 'from offset 2 to offset 1'],
  [
    { startFrom: 'committed', groupId: 'b' },
    { startFrom: 'the offset of the group a' },
    undefined,
    'group b',
  ],
  [{ startFrom: 'earliest' }, { startFrom: undefined }, undefined, `"startFrom" is 'earliest', but`],
  [{}, {}, ['refunds'], '"topics" no longer covers orders'],
  [{ topics: ['orders', 'refnds'] }, {}, undefined, 'Kafka has no topic refnds'],
  [{ startFrom: 'latest' }, { startFrom: "'latest'" }, ['orders', 'refunds'], 'no offsets for refunds'],
  [{ topics: [/s$/], bounded: true }, { end: 9 }, ['orders', 'refunds'], 'leaves out refunds'],
  [{ bounded: true }, { end: 3, topicId: 'deleted' }, undefined, 'orders was recreated'],
])('a restore with %o of %o warns', ([options, position, topics, warning]) => {
  expect(warningsOf(options, position, topics)).toEqual([expect.stringContaining(warning)]);
});

test('a broker that is behind does not bring back an earlier leader, but a new topic starts its epochs over', () => {
  const place = { topic: 'orders', partition: 0 };
  const moved = { leaderId: 2, leaderEpoch: 5 };
  expect(metadataWith(moved, { leaderEpoch: 4 }).leaderOf(place)).toBe(2);
  expect(metadataWith(moved, { topicId: 'second' }).leaderOf(place)).toBe(1);
});
