import type { Counter } from '../../../api/metrics.js';
import type { SourceContext, SourceReader, Split } from '../../../api/source.js';
import { StateError } from '../../../support/errors.js';
import { Cluster, nameOf } from '../client/cluster.js';
import { PassingError } from '../client/errors.js';
import { commitGroupOffsets, EARLIEST, LATEST, listOffsets } from '../client/offsets.js';
import { Feed, OUT_OF_RANGE } from './feed.js';
import { Fetcher } from './fetcher.js';
import type { SourceSettings } from './options.js';
import { PartitionDecoder, type KafkaBatch } from './partition-decoder.js';
import { placeOfSplit, type KafkaPosition } from './position.js';

/** The group's offsets are only for show, and the next checkpoint brings newer ones. */
const COMMIT_MS_MAX = 5_000;
const LAG_REFRESH_MS = 5_000;

export class KafkaReader implements SourceReader<unknown, KafkaPosition> {
  readonly #settings: SourceSettings;
  readonly #warn: (message: string) => void;
  readonly #cluster: Cluster;
  readonly #fetcher: Fetcher;
  readonly #tombstones: Counter;
  readonly #missingOffsets: Counter;
  readonly #lagTimer: NodeJS.Timeout;

  constructor(settings: SourceSettings, { metrics, warn }: SourceContext) {
    this.#settings = settings;
    this.#warn = warn;
    this.#cluster = new Cluster(settings.connection);
    this.#fetcher = new Fetcher(this.#cluster, settings, warn);
    this.#tombstones = metrics.counter('tombstones');
    this.#missingOffsets = metrics.counter('missing_offsets');
    metrics.gauge('lag', () => this.backlog());
    this.#lagTimer = setTimeout(() => void this.#refreshLag(), LAG_REFRESH_MS).unref();
  }

  async *read({ id, position }: Split<KafkaPosition>): AsyncGenerator<KafkaBatch> {
    const feed = new Feed(placeOfSplit(id), position);
    const decoder = new PartitionDecoder(feed, this.#settings, this.#tombstones, { warn: this.#warn });
    this.#fetcher.add(feed);
    try {
      while (feed.position < feed.end) {
        const arrival = await feed.take();
        if (arrival === OUT_OF_RANGE) feed.seek(await this.#wayBackIn(feed));
        this.#fetcher.wake();
        if (arrival === OUT_OF_RANGE) continue;
        for await (const batch of decoder.decode(arrival)) {
          yield batch;
          feed.position = Number(batch.position.offset);
        }
      }
      // An empty partition ends without a fetch, and the group should still get an offset for it.
      yield { records: [], position: decoder.positionAt(feed.position) };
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
    clearTimeout(this.#lagTimer);
    this.#cluster.close();
  }

  /** Gives the offset to go on from after Kafka has refused the feed's. */
  async #wayBackIn(feed: Feed): Promise<number> {
    const [first, end] = await Promise.all([this.#offsetAt(EARLIEST, feed), this.#offsetAt(LATEST, feed)]);
    const { offset } = feed;
    if (feed.seeksEarliest) return first;
    // A new leader may have been behind for a moment.
    if (offset >= first && offset <= end) return offset;

    const gap =
      offset < first
        ? `${nameOf(feed)} is to be read from offset ${offset}, but now begins at offset ${first}: the messages between were deleted.`
        : `${nameOf(feed)} is to be read from offset ${offset}, but ends at offset ${end}: it was cut short or made anew.`;
    if (!this.#settings.skipsMissing) {
      throw new StateError(`${gap} To go on from offset ${first}, set onMissingOffsets: 'skip'.`);
    }
    this.#warn(`${gap} Going on from offset ${first}.`);
    this.#missingOffsets.add(offset < first ? first - offset : offset - end);
    return first;
  }

  #offsetAt(time: number, feed: Feed): Promise<number> {
    return this.#cluster.retrying(async () => {
      const offset = (await listOffsets(this.#cluster, [feed], { time, committedOnly: false }))(feed);
      if (offset === undefined) throw new PassingError(`Kafka gives no offsets for ${nameOf(feed)}.`);
      return offset;
    });
  }

  /** A partition that the job is too slow for is not fetched, and that is when its lag matters. */
  async #refreshLag(): Promise<void> {
    const held = this.#fetcher.feeds.filter(({ isFull }) => isFull);
    const query = { time: LATEST, committedOnly: this.#settings.committedOnly };
    // What goes wrong here will be met by a fetch too.
    const ends = await listOffsets(this.#cluster, held, query).catch(() => undefined);
    for (const feed of held) feed.readable = ends?.(feed) ?? feed.readable;
    if (!this.#cluster.closed.aborted) this.#lagTimer.refresh();
  }
}
