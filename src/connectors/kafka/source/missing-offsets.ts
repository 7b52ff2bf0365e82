// What happens when a partition no longer holds what a position assumes: the job fails, or warns and continues.
import type { Counter } from '../../../api/metrics.js';
import { StateError } from '../../../support/errors.js';
import type { Cluster } from '../client/cluster.js';
import { checkCode, errorName, PassingError } from '../client/errors.js';
import { fetchRecords } from '../client/fetch.js';
import { nameOf, NO_EPOCH } from '../client/metadata.js';
import { EARLIEST, LATEST, listOffsets } from '../client/offsets.js';
import { AT, longAt, wholeBatches } from '../records/batch-header.js';
import type { Warn } from '../warn-once.js';
import type { Feed, Interruption } from './feed.js';
import type { SourceSettings } from './options.js';
import type { KafkaPosition } from './position.js';

interface Parts {
  readonly cluster: Cluster;
  readonly settings: SourceSettings;
  readonly warn: Warn;
  readonly skipped: Counter;
}

export class MissingOffsets {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Moves the feed to where reading continues, or rejects. */
  resolve(feed: Feed, interruption: Interruption): Promise<void> {
    switch (interruption.kind) {
      case 'out of range':
        return this.#resolveOutOfRange(feed);
      case 'truncated':
        return this.#resolveTruncation(feed, Math.min(interruption.at, feed.offset));
      case 'replaced':
        return this.#resolveReplacement(feed);
    }
  }

  /** A bounded read that starts beyond its end makes no fetch, so no broker would object to its offset. */
  async checkStartBeyondEnd(feed: Feed): Promise<void> {
    const { offset, end } = feed;
    if (offset > (await this.#offsetAt(LATEST, feed))) return this.#resolveOutOfRange(feed);
    this.#parts.warn(
      `Nothing is read from ${nameOf(feed)}: it is to be read from offset ${offset}, and the bounded read ends at offset ${end}.`,
    );
  }

  async #resolveOutOfRange(feed: Feed): Promise<void> {
    const [first, last] = await Promise.all([this.#offsetAt(EARLIEST, feed), this.#offsetAt(LATEST, feed)]);
    const { offset, end, lastEpoch = NO_EPOCH } = feed;
    const wanted = `${nameOf(feed)} is to be read from offset ${offset}`;
    const leaderEpoch = this.#parts.cluster.metadata.leaderEpochOf(feed);

    if (offset < first && feed.seeksEarliest) {
      feed.seek(feed.positionAt(first));
      feed.seeksEarliest = true;
    } else if (offset < first) {
      const problem = `${wanted}, but now begins at offset ${first}: the messages between were deleted.`;
      this.#skip(feed, problem, { offset: first, last, missing: Math.min(first, end) - offset });
    } else if (offset > last) {
      const cause = feed.position.lastBatch
        ? 'it was truncated'
        : 'the offset is wrong, or the topic was truncated or created anew';
      const problem = `${wanted}, but ends at offset ${last}: ${cause}.`;
      this.#skip(feed, problem, { offset: first, last, missing: offset - last });
    } else if (leaderEpoch !== NO_EPOCH && lastEpoch > leaderEpoch) {
      const problem = `${wanted}, but its leader epoch went back from ${lastEpoch} to ${leaderEpoch}: its log was replaced.`;
      this.#skip(feed, problem, { offset: first, last, missing: 0 });
    } else if (end < Infinity && last < end) {
      const problem = `${nameOf(feed)} is to be read up to offset ${end}, but now ends at offset ${last}: it was truncated.`;
      this.#skip(feed, problem, { offset, last, missing: end - last });
    } else {
      // A new leader was behind for a moment, or does not know the epoch that was read last.
      feed.seek(feed.position);
      feed.lastEpoch = undefined;
    }
  }

  async #resolveTruncation(feed: Feed, at: number): Promise<void> {
    const problem =
      `${nameOf(feed)} was read up to offset ${feed.offset}, but its log was then truncated to offset ${at} or earlier, ` +
      'as happens in an unclean leader election: the job has read messages that Kafka has lost.';
    const last = await this.#offsetAt(LATEST, feed);
    this.#skip(feed, problem, { offset: at, last, missing: feed.offset - at });
  }

  async #resolveReplacement(feed: Feed): Promise<void> {
    const { cluster, settings, warn } = this.#parts;
    const { topic, offset, identity: before } = feed;
    const now = cluster.metadata.identityOf(topic);
    const isMoved = cluster.metadata.replacementOf(topic, before) === 'cluster';
    const change = isMoved
      ? `"brokers" now leads to the Kafka cluster ${now.clusterId}, not ${before.clusterId}`
      : 'the topic was deleted and created anew';
    const problem = `${nameOf(feed)} was read up to offset ${offset}, but ${change}.`;
    const { startFrom, end } = feed.position;
    const kept = { ...(startFrom && { startFrom }), ...now };

    if (offset > 0 && isMoved && (await this.#mayBeCopy(feed))) {
      warn(
        `${problem} Continuing from offset ${offset}, which is right only if the topic there is a copy with the same offsets. ` +
          'If it is not, give the source a new uid and set restore.dropState.',
      );
      return feed.seek({ ...kept, offset, ...(end !== undefined && { end }) });
    }
    if (offset > 0 && !settings.skipsMissing) {
      const detail = isMoved ? ' The topic there has other messages at those offsets.' : '';
      throw new StateError(
        `${problem}${detail} To read the new topic from its beginning, set onMissingOffsets: 'skip'.`,
      );
    }
    warn(`${problem} Reading the new topic from its beginning. What was left of the old one is not read.`);
    if (end === undefined) return feed.seek({ ...kept, offset: 'earliest' });
    const newEnd = cluster.metadata.lists(feed)
      ? await this.#offsetAt(LATEST, feed, settings.committedOnly)
      : 0;
    feed.seek({ ...kept, offset: 'earliest', end: newEnd });
  }

  /** Gives false if the partition is known to hold another batch than the one that was read last. */
  async #mayBeCopy({ topic, partition, offset, position: { lastBatch } }: Feed): Promise<boolean> {
    const { cluster } = this.#parts;
    const place = { topic, partition, offset: offset - 1 };
    if (!cluster.metadata.lists(place)) return false;
    return cluster.retrying(async () => {
      await cluster.describe([topic]);
      const places = [{ ...place, ...cluster.metadata.identityOf(topic) }];
      const [answer] = await fetchRecords(cluster, {
        places,
        committedOnly: false,
        waitMs: 0,
        partitionBytes: 1,
      });
      if (!answer) throw new PassingError(`Kafka gives no answer for ${nameOf(place)}.`);
      // The next fetch finds out which end of the partition the offset lies beyond.
      if (errorName(answer.errorCode) === 'OFFSET_OUT_OF_RANGE') return true;
      checkCode(answer.errorCode, `read ${nameOf(place)}`);
      const [batch] = wholeBatches(answer.bytes);
      if (!lastBatch || !batch || longAt(batch, AT.baseOffset) >= offset) return true;
      return batch.readUInt32BE(AT.checksum) === lastBatch.checksum;
    });
  }

  /** Continues from `offset` if the job allows it. A bounded read then ends no later than at `last`. */
  #skip(feed: Feed, problem: string, to: { offset: number; last: number; missing: number }): void {
    const { settings, warn, skipped } = this.#parts;
    if (!settings.skipsMissing) {
      throw new StateError(`${problem} To continue from offset ${to.offset}, set onMissingOffsets: 'skip'.`);
    }
    warn(`${problem} Continuing from offset ${to.offset}.`);
    skipped.add(to.missing);
    const { lastBatch: _, ...position }: KafkaPosition = feed.positionAt(to.offset);
    feed.seek(position.end === undefined ? position : { ...position, end: Math.min(position.end, to.last) });
  }

  #offsetAt(time: number, feed: Feed, committedOnly = false): Promise<number> {
    const { cluster } = this.#parts;
    return cluster.retrying(async () => {
      const offset = (await listOffsets(cluster, [feed], { time, committedOnly }))(feed);
      if (offset === undefined) throw new PassingError(`Kafka gives no offsets for ${nameOf(feed)}.`);
      return offset;
    });
  }
}
