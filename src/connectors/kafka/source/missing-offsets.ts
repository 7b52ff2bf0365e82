// Handles a partition that lacks what a position assumes: the job fails, or warns and continues.
import type { Counter } from '../../../api/metrics.js';
import { StateError } from '../../../support/errors.js';
import type { Cluster } from '../client/cluster.js';
import { checkCode, errorName, RetriableError } from '../client/errors.js';
import { fetchRecords } from '../client/fetch.js';
import { nameOf, NO_EPOCH } from '../client/metadata.js';
import { EARLIEST, LATEST, listOffsets } from '../client/offsets.js';
import { AT, longAt, wholeBatches } from '../records/batch-header.js';
import type { Warn } from '../warn-once.js';
import type { PartitionState, InvalidPosition } from './partition-state.js';
import type { SourceSettings } from './options.js';
import type { KafkaPosition } from './position.js';

interface Dependencies {
  readonly cluster: Cluster;
  readonly settings: SourceSettings;
  readonly warn: Warn;
  readonly skipped: Counter;
}

export class MissingOffsets {
  readonly #dependencies: Dependencies;

  constructor(dependencies: Dependencies) {
    this.#dependencies = dependencies;
  }

  /** Seeks to where reading continues, or rejects if the job must fail. */
  resolve(state: PartitionState, invalid: InvalidPosition): Promise<void> {
    switch (invalid.kind) {
      case 'out of range':
        return this.#resolveOutOfRange(state);
      case 'truncated':
        return this.#resolveTruncation(state, Math.min(invalid.at, state.offset));
      case 'replaced':
        return this.#resolveReplacement(state);
    }
  }

  /** A bounded read that starts beyond its end sends no fetch, so no broker would reject its offset. */
  async checkStartBeyondEnd(state: PartitionState): Promise<void> {
    const { offset, end } = state;
    if (offset > (await this.#offsetAt(LATEST, state))) return this.#resolveOutOfRange(state);
    this.#dependencies.warn(
      `Nothing is read from ${nameOf(state)}: it is to be read from offset ${offset}, and the bounded read ends at offset ${end}.`,
    );
  }

  async #resolveOutOfRange(state: PartitionState): Promise<void> {
    const [first, last] = await Promise.all([this.#offsetAt(EARLIEST, state), this.#offsetAt(LATEST, state)]);
    const { offset, end, lastEpoch = NO_EPOCH } = state;
    const wanted = `${nameOf(state)} is to be read from offset ${offset}`;
    const leaderEpoch = this.#dependencies.cluster.metadata.leaderEpochOf(state);

    if (offset < first && state.seeksEarliest) {
      state.seek(state.positionAt(first));
      state.seeksEarliest = true;
    } else if (offset < first) {
      const problem = `${wanted}, but now begins at offset ${first}: the messages between were deleted.`;
      this.#skip(state, problem, { offset: first, last, missing: Math.min(first, end) - offset });
    } else if (offset > last) {
      const cause = state.position.lastBatch
        ? 'it was truncated'
        : 'the offset is wrong, or the topic was truncated or recreated';
      const problem = `${wanted}, but ends at offset ${last}: ${cause}.`;
      this.#skip(state, problem, { offset: first, last, missing: offset - last });
    } else if (leaderEpoch !== NO_EPOCH && lastEpoch > leaderEpoch) {
      const problem = `${wanted}, but its leader epoch went back from ${lastEpoch} to ${leaderEpoch}: its log was replaced.`;
      this.#skip(state, problem, { offset: first, last, missing: 0 });
    } else if (end < Infinity && last < end) {
      const problem = `${nameOf(state)} is to be read up to offset ${end}, but now ends at offset ${last}: it was truncated.`;
      this.#skip(state, problem, { offset, last, missing: end - last });
    } else {
      // A new leader was behind for a moment, or does not know the epoch that was read last.
      state.seek(state.position);
      state.lastEpoch = undefined;
    }
  }

  async #resolveTruncation(state: PartitionState, at: number): Promise<void> {
    const problem =
      `${nameOf(state)} was read up to offset ${state.offset}, but its log was then truncated to offset ${at} or earlier, ` +
      'as happens in an unclean leader election: the job has read messages that Kafka has lost.';
    const last = await this.#offsetAt(LATEST, state);
    this.#skip(state, problem, { offset: at, last, missing: state.offset - at });
  }

  async #resolveReplacement(state: PartitionState): Promise<void> {
    const { cluster, settings, warn } = this.#dependencies;
    const { topic, offset, identity: before } = state;
    const now = cluster.metadata.identityOf(topic);
    const isMoved = cluster.metadata.replacementOf(topic, before) === 'cluster';
    const change = isMoved
      ? `"brokers" now leads to the Kafka cluster ${now.clusterId}, not ${before.clusterId}`
      : 'the topic was deleted and recreated';
    const problem = `${nameOf(state)} was read up to offset ${offset}, but ${change}.`;
    const { startFrom, end } = state.position;
    const kept = { ...(startFrom && { startFrom }), ...now };

    if (offset > 0 && isMoved && (await this.#mayBeCopy(state))) {
      warn(
        `${problem} Continuing from offset ${offset}, which is right only if the topic there is a copy with the same offsets. ` +
          'If it is not, give the source a new uid and set restore.dropState.',
      );
      return state.seek({ ...kept, offset, ...(end !== undefined && { end }) });
    }
    if (offset > 0 && !settings.skipsMissing) {
      const detail = isMoved ? ' The topic there has other messages at those offsets.' : '';
      throw new StateError(
        `${problem}${detail} To read the new topic from its beginning, set onMissingOffsets: 'skip'.`,
      );
    }
    warn(`${problem} Reading the new topic from its beginning. What was left of the old one is not read.`);
    if (end === undefined) return state.seek({ ...kept, offset: 'earliest' });
    const newEnd = cluster.metadata.lists(state)
      ? await this.#offsetAt(LATEST, state, settings.committedOnly)
      : 0;
    state.seek({ ...kept, offset: 'earliest', end: newEnd });
  }

  /** Returns false if the partition is known to hold a different batch than the one that was read last. */
  async #mayBeCopy({ topic, partition, offset, position: { lastBatch } }: PartitionState): Promise<boolean> {
    const { cluster } = this.#dependencies;
    const topicPartition = { topic, partition, offset: offset - 1 };
    if (!cluster.metadata.lists(topicPartition)) return false;
    return cluster.retrying(async () => {
      await cluster.describe([topic]);
      const topicPartitions = [{ ...topicPartition, ...cluster.metadata.identityOf(topic) }];
      const [response] = await fetchRecords(cluster, {
        topicPartitions,
        committedOnly: false,
        waitMs: 0,
        partitionBytes: 1,
      });
      if (!response) throw new RetriableError(`Kafka returned no response for ${nameOf(topicPartition)}.`);
      // The next fetch finds out which end of the partition the offset lies beyond.
      if (errorName(response.errorCode) === 'OFFSET_OUT_OF_RANGE') return true;
      checkCode(response.errorCode, `read ${nameOf(topicPartition)}`);
      const [batch] = wholeBatches(response.bytes);
      if (!lastBatch || !batch || longAt(batch, AT.baseOffset) >= offset) return true;
      return batch.readUInt32BE(AT.checksum) === lastBatch.checksum;
    });
  }

  /** Continues from `offset` if the job allows it. A bounded read then ends no later than at `last`. */
  #skip(state: PartitionState, problem: string, to: { offset: number; last: number; missing: number }): void {
    const { settings, warn, skipped } = this.#dependencies;
    if (!settings.skipsMissing) {
      throw new StateError(`${problem} To continue from offset ${to.offset}, set onMissingOffsets: 'skip'.`);
    }
    warn(`${problem} Continuing from offset ${to.offset}.`);
    skipped.add(to.missing);
    const { lastBatch: _, ...position }: KafkaPosition = state.positionAt(to.offset);
    state.seek(position.end === undefined ? position : { ...position, end: Math.min(position.end, to.last) });
  }

  #offsetAt(time: number, state: PartitionState, committedOnly = false): Promise<number> {
    const { cluster } = this.#dependencies;
    return cluster.retrying(async () => {
      const offset = (await listOffsets(cluster, [state], { time, committedOnly }))(state);
      if (offset === undefined) throw new RetriableError(`Kafka returned no offsets for ${nameOf(state)}.`);
      return offset;
    });
  }
}
