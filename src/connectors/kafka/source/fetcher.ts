import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../../../config/duration.js';
import { Backoff } from '../../../support/retry/backoff.js';
import { currentRetryScope } from '../../../support/retry/scope.js';
import { DELAYS, groupBy, QUIET_MS, type Cluster } from '../client/cluster.js';
import { errorName, PassingError, refusal } from '../client/errors.js';
import { fetchRecords, type Fetched } from '../client/fetch.js';
import { nameOf } from '../client/metadata.js';
import { PATIENCE_MS } from '../connection-options.js';
import type { Feed } from './feed.js';
import type { SourceSettings } from './options.js';
import { splitIdOf } from './position.js';

/** Shared by a subtask's partitions. Each holds one fetch while it reads another. */
const FETCHED_BYTES_MAX = 32 * 2 ** 20;
const PARTITION_BYTES_MIN = 64 * 2 ** 10;
const LONG_POLL_MS = 500;
const NAP_MS = 100;

/** Keeps one fetch under way to each broker, for all of its partitions that have room. */
export class Fetcher {
  readonly #cluster: Cluster;
  readonly #settings: SourceSettings;
  readonly #warn: (message: string) => void;
  /** Those that have waited longest for records come first. */
  readonly #feeds = new Set<Feed>();
  /** Being fetched, or resting. */
  readonly #engaged = new Set<Feed>();
  /** Waiting until the leaders have been looked up. */
  readonly #resting = new Set<Feed>();
  readonly #busyBrokers = new Set<number>();
  readonly #nappingBrokers = new Set<number>();
  readonly #backoff = new Backoff({ delays: DELAYS });
  readonly #waits = currentRetryScope()?.waits;
  #isTroubled = false;
  #isScheduled = false;
  #isRecovering = false;

  constructor(cluster: Cluster, settings: SourceSettings, warn: (message: string) => void) {
    this.#cluster = cluster;
    this.#settings = settings;
    this.#warn = warn;
    cluster.closed.addEventListener('abort', () => this.#fail(cluster.closed.reason));
  }

  get feeds(): Feed[] {
    return [...this.#feeds];
  }

  add(feed: Feed): void {
    this.#feeds.add(feed);
    this.wake();
  }

  remove(feed: Feed): void {
    this.#feeds.delete(feed);
    this.#reportTrouble();
  }

  /** To be called when a feed has room again. */
  wake(): void {
    this.#nappingBrokers.clear();
    this.#schedule();
  }

  /** Not at once, so that the feeds which empty in this turn share a request. */
  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(() => {
      this.#isScheduled = false;
      if (!this.#cluster.closed.aborted) this.#dispatch();
    });
  }

  #dispatch(): void {
    const unfinished = this.feeds.filter((feed) => feed.offset < feed.end && !this.#engaged.has(feed));
    for (const [broker, led] of groupBy(unfinished, (feed) => this.#cluster.metadata.leaderOf(feed))) {
      const hungry = led.filter((feed) => !feed.isFull);
      if (broker === undefined) {
        for (const feed of hungry) this.#rest(feed, this.#cluster.noLeaderError(feed));
      } else if (hungry.length > 0 && !this.#busyBrokers.has(broker) && !this.#nappingBrokers.has(broker)) {
        // A long poll for the quiet partitions would hold up a busy one that has room again a moment later.
        void this.#fetch(broker, hungry, hungry.length === led.length ? LONG_POLL_MS : 0);
      }
    }
  }

  async #fetch(broker: number, feeds: Feed[], waitMs: number): Promise<void> {
    const { committedOnly, fetchBytes } = this.#settings;
    const share = Math.max(PARTITION_BYTES_MIN, Math.floor(FETCHED_BYTES_MAX / 2 / this.#feeds.size));
    const request = { places: feeds, committedOnly, waitMs, partitionBytes: Math.min(fetchBytes, share) };
    this.#busyBrokers.add(broker);
    for (const feed of feeds) {
      this.#engaged.add(feed);
      if (feed.topicId === undefined && !this.#isReplaced(feed))
        feed.identity = this.#cluster.metadata.identityOf(feed.topic);
    }
    try {
      const answers = await fetchRecords(this.#cluster, request);
      await this.#confirmTopicIds(feeds, answers);
      if (!this.#deliver(feeds, answers) && (waitMs === 0 || answers.length === 0)) this.#nap(broker);
    } catch (error) {
      if (error instanceof PassingError) for (const feed of feeds) this.#rest(feed, error);
      else this.#fail(error);
    }
    for (const feed of feeds) if (!this.#resting.has(feed)) this.#engaged.delete(feed);
    this.#busyBrokers.delete(broker);
    if (this.#isTroubled) this.#reportTrouble();
    this.#schedule();
  }

  /** Some brokers have topic ids but fetch by name, so only their metadata tells which topic they have read. */
  async #confirmTopicIds(feeds: readonly Feed[], answers: readonly Fetched[]): Promise<void> {
    const hasNews = ({ isById, bytes, errorCode, divergesAt }: Fetched): boolean =>
      !isById && (bytes.length > 0 || errorCode !== 0 || divergesAt !== undefined);
    if (answers.some(hasNews) && feeds.some(({ topicId }) => topicId !== undefined)) {
      await this.#cluster.describe(feeds.map(({ topic }) => topic));
    }
  }

  /** Gives whether any records came. */
  #deliver(feeds: readonly Feed[], answers: readonly Fetched[]): boolean {
    const byId = new Map(answers.map((answer) => [splitIdOf(answer), answer]));
    let hasBrought = false;
    for (const feed of feeds) {
      // A broker that enforces a quota answers for no partition.
      const answer = byId.get(splitIdOf(feed));
      if (!answer || !this.#deliverTo(feed, answer)) continue;
      hasBrought = true;
      if (this.#feeds.delete(feed)) this.#feeds.add(feed);
    }
    return hasBrought;
  }

  #deliverTo(feed: Feed, answer: Fetched): boolean {
    const { errorCode, divergesAt } = answer;
    if (!answer.isById && this.#isReplaced(feed)) feed.interrupt({ kind: 'replaced' });
    else if (errorName(errorCode) === 'OFFSET_OUT_OF_RANGE') feed.interrupt({ kind: 'out of range' });
    else if (errorCode !== 0) this.#refused(feed, errorCode);
    else if (divergesAt !== undefined) feed.interrupt({ kind: 'truncated', at: divergesAt });
    else {
      feed.trouble = undefined;
      return feed.receive(answer, this.#settings.committedOnly);
    }
    return false;
  }

  #refused(feed: Feed, code: number): void {
    const error = refusal(code, `read ${nameOf(feed)} at offset ${feed.offset}`);
    if (!(error instanceof PassingError)) throw error;
    this.#rest(feed, error);
  }

  /** Whether Kafka lists another topic under the name of the feed's. */
  #isReplaced({ topic, identity }: Feed): boolean {
    const { metadata } = this.#cluster;
    return metadata.lists({ topic, partition: 0 }) && metadata.replacementOf(topic, identity) !== undefined;
  }

  #nap(broker: number): void {
    // A feed may have been emptied while the request was under way.
    const hasNewRoom = (feed: Feed): boolean =>
      !this.#engaged.has(feed) &&
      !feed.isFull &&
      feed.offset < feed.end &&
      this.#cluster.metadata.leaderOf(feed) === broker;
    if (this.feeds.some(hasNewRoom)) return;
    this.#nappingBrokers.add(broker);
    setTimeout(() => {
      if (this.#nappingBrokers.delete(broker)) this.#schedule();
    }, NAP_MS);
  }

  #rest(feed: Feed, cause: Error): void {
    feed.trouble = { since: performance.now(), ...feed.trouble, cause };
    this.#engaged.add(feed);
    this.#resting.add(feed);
    if (this.#isRecovering) return;
    this.#isRecovering = true;
    this.#reportTrouble();
    this.#recover(this.#backoff.nextDelayMs()).catch((error: unknown) => this.#fail(error));
  }

  async #recover(afterMs: number): Promise<void> {
    await sleep(afterMs, undefined, { signal: this.#cluster.closed });
    const described = this.feeds;
    let outage: Error | undefined;
    try {
      await this.#cluster.describe(described.map(({ topic }) => topic));
    } catch (error) {
      if (!(error instanceof PassingError)) throw error;
      outage = error;
    }
    for (const feed of described) if (this.#resting.has(feed)) this.#judge(feed, outage);
    for (const feed of this.#resting) this.#engaged.delete(feed);
    this.#resting.clear();
    this.#isRecovering = false;
    this.#reportTrouble();
    this.wake();
  }

  /** A partition that Kafka does not list holds nothing up, since its topic may have been deleted on purpose. */
  #reportTrouble(): void {
    const troubles = this.feeds.flatMap(({ trouble }) => trouble ?? []);
    const outage = troubles.find(({ isUnlisted }) => !isUnlisted);
    this.#isTroubled = troubles.length > 0;
    if (!this.#isTroubled) this.#backoff.reset();
    if (outage) this.#waits?.note(this, outage.cause.message, QUIET_MS);
    else this.#waits?.end(this);
  }

  /** An endless read waits without limit for a partition that Kafka does not list, since it may come back. */
  #judge(feed: Feed, outage: Error | undefined): void {
    const { trouble } = feed;
    if (!trouble) return;
    if (!outage && this.#isReplaced(feed)) return feed.interrupt({ kind: 'replaced' });
    const isUnlisted = !outage && !this.#cluster.metadata.lists(feed);
    const since = isUnlisted === (trouble.isUnlisted ?? false) ? trouble.since : performance.now();
    const cause = outage ?? trouble.cause;
    feed.trouble = { ...trouble, since, cause, isUnlisted };
    if (isUnlisted && feed.end === Infinity) {
      if (!trouble.hasWarned)
        this.#warn(`Kafka does not list ${nameOf(feed)}. It is kept at offset ${feed.offset}.`);
      feed.trouble.hasWarned = true;
      return;
    }
    const limitMs = this.#settings.connection.retryForMs ?? (isUnlisted ? PATIENCE_MS : Infinity);
    if (performance.now() - since > limitMs)
      throw new Error(`${cause.message} It was tried for ${formatDuration(limitMs)}.`);
  }

  #fail(error: unknown): void {
    for (const feed of this.#feeds) feed.fail(error);
    this.#feeds.clear();
  }
}
