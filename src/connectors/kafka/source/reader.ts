import type { SourceContext, SourceReader, Split } from '../../../api/source.js';
import { Cluster } from '../client/cluster.js';
import { commitGroupOffsets } from '../client/offsets.js';
import { warningOnce } from '../warn-once.js';
import { PartitionState } from './partition-state.js';
import { Fetcher } from './fetcher.js';
import { MissingOffsets } from './missing-offsets.js';
import { monitorPartitions } from './monitor.js';
import type { SourceSettings } from './options.js';
import { PartitionDecoder, type KafkaBatch, type Reporters } from './partition-decoder.js';
import { partitionOfSplit, type KafkaPosition } from './position.js';
import { sharedDecoders, type SharedDecoders } from './shared-decoders.js';

/**
 * An offset commit is retried only briefly: it is for monitoring, and the next checkpoint brings newer
 * offsets.
 */
const COMMIT_MS_MAX = 5_000;

export class KafkaReader implements SourceReader<unknown, KafkaPosition> {
  readonly #settings: SourceSettings;
  readonly #reporters: Reporters;
  readonly #decoders: SharedDecoders;
  readonly #cluster: Cluster;
  readonly #fetcher: Fetcher;
  readonly #missingOffsets: MissingOffsets;

  constructor(settings: SourceSettings, { metrics, warn, usedFields }: SourceContext) {
    const cluster = new Cluster(settings.connection, warn);
    this.#settings = settings;
    this.#reporters = { warn, warnOnce: warningOnce(warn), tombstones: metrics.counter('tombstones') };
    this.#decoders = sharedDecoders(settings, usedFields);
    this.#cluster = cluster;
    this.#fetcher = new Fetcher(cluster, settings, warn);
    const skipped = metrics.counter('missing_offsets');
    this.#missingOffsets = new MissingOffsets({ cluster, settings, warn, skipped });
    metrics.gauge('lag', () => this.backlog());
    void monitorPartitions(cluster, settings, () => this.#fetcher.states, this.#reporters.warnOnce);
  }

  async *read({ id, position }: Split<KafkaPosition>): AsyncGenerator<KafkaBatch> {
    const state = new PartitionState(partitionOfSplit(id), position);
    const decoder = new PartitionDecoder(state, this.#settings, this.#reporters, this.#decoders);
    if (state.offset > state.end) await this.#missingOffsets.checkStartBeyondEnd(state);
    this.#fetcher.add(state);
    try {
      while (state.consumedOffset < state.end) {
        const fetched = await state.take();
        if (fetched.kind === 'batches') {
          this.#fetcher.wake();
          for await (const batch of decoder.decode(fetched)) {
            yield batch;
            state.position = batch.position;
          }
        } else {
          await this.#missingOffsets.resolve(state, fetched);
          this.#fetcher.wake();
          // The next checkpoint has the new position even if no message comes.
          if (!state.seeksEarliest) yield { records: [], position: state.position };
        }
      }
      // An empty partition ends without a fetch, and the group should still get an offset for it.
      yield { records: [], position: state.positionAt(state.consumedOffset) };
    } finally {
      this.#fetcher.remove(state);
    }
  }

  async committed(splits: readonly Split<KafkaPosition>[]): Promise<void> {
    const { groupId } = this.#settings;
    const offsets = splits.flatMap(({ id, position: { offset } }) =>
      offset === 'earliest' ? [] : [{ ...partitionOfSplit(id), offset }],
    );
    if (groupId === undefined || offsets.length === 0) return;
    await commitGroupOffsets(this.#cluster, groupId, offsets, COMMIT_MS_MAX);
  }

  backlog(): number {
    return this.#fetcher.states.reduce((sum, { lag }) => sum + lag, 0);
  }

  close(): void {
    this.#cluster.close();
  }
}
