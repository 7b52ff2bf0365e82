import type { SourceContext, SourceReader, Split } from '../../../api/source.js';
import { Cluster } from '../client/cluster.js';
import { commitGroupOffsets } from '../client/offsets.js';
import { warningOnce } from '../warn-once.js';
import { Feed } from './feed.js';
import { Fetcher } from './fetcher.js';
import { MissingOffsets } from './missing-offsets.js';
import { monitorFeeds } from './monitor.js';
import type { SourceSettings } from './options.js';
import { PartitionDecoder, type KafkaBatch, type Reports } from './partition-decoder.js';
import { placeOfSplit, type KafkaPosition } from './position.js';

/** The group's offsets are only for show, and the next checkpoint brings newer ones. */
const COMMIT_MS_MAX = 5_000;

export class KafkaReader implements SourceReader<unknown, KafkaPosition> {
  readonly #settings: SourceSettings;
  readonly #reports: Reports;
  readonly #cluster: Cluster;
  readonly #fetcher: Fetcher;
  readonly #missingOffsets: MissingOffsets;

  constructor(settings: SourceSettings, { metrics, warn }: SourceContext) {
    const cluster = new Cluster(settings.connection, warn);
    this.#settings = settings;
    this.#reports = { warn, warnOnce: warningOnce(warn), tombstones: metrics.counter('tombstones') };
    this.#cluster = cluster;
    this.#fetcher = new Fetcher(cluster, settings, warn);
    const skipped = metrics.counter('missing_offsets');
    this.#missingOffsets = new MissingOffsets({ cluster, settings, warn, skipped });
    metrics.gauge('lag', () => this.backlog());
    void monitorFeeds(cluster, settings, () => this.#fetcher.feeds, this.#reports.warnOnce);
  }

  async *read({ id, position }: Split<KafkaPosition>): AsyncGenerator<KafkaBatch> {
    const feed = new Feed(placeOfSplit(id), position);
    const decoder = new PartitionDecoder(feed, this.#settings, this.#reports);
    if (feed.offset > feed.end) await this.#missingOffsets.checkStartBeyondEnd(feed);
    this.#fetcher.add(feed);
    try {
      while (feed.taken < feed.end) {
        const arrival = await feed.take();
        if (arrival.kind === 'batches') {
          this.#fetcher.wake();
          for await (const batch of decoder.decode(arrival)) {
            yield batch;
            feed.position = batch.position;
          }
        } else {
          await this.#missingOffsets.resolve(feed, arrival);
          this.#fetcher.wake();
          // The next checkpoint has the new position even if no message comes.
          if (!feed.seeksEarliest) yield { records: [], position: feed.position };
        }
      }
      // An empty partition ends without a fetch, and the group should still get an offset for it.
      yield { records: [], position: feed.positionAt(feed.taken) };
    } finally {
      this.#fetcher.remove(feed);
    }
  }

  async committed(splits: readonly Split<KafkaPosition>[]): Promise<void> {
    const { groupId } = this.#settings;
    const offsets = splits.flatMap(({ id, position: { offset } }) =>
      offset === 'earliest' ? [] : [{ ...placeOfSplit(id), offset }],
    );
    if (groupId === undefined || offsets.length === 0) return;
    await commitGroupOffsets(this.#cluster, groupId, offsets, COMMIT_MS_MAX);
  }

  backlog(): number {
    return this.#fetcher.feeds.reduce((sum, { lag }) => sum + lag, 0);
  }

  close(): void {
    this.#cluster.close();
  }
}
