import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../../../config/duration.js';
import { Backoff } from '../../../support/retry/backoff.js';
import { currentRetryScope } from '../../../support/retry/scope.js';
import { DELAYS, groupBy, QUIET_MS, type Cluster } from '../client/cluster.js';
import { errorName, RetriableError, errorForCode } from '../client/errors.js';
import { fetchRecords, type FetchedPartition } from '../client/fetch.js';
import { nameOf } from '../client/metadata.js';
import { RETRY_MS_DEFAULT } from '../connection-options.js';
import type { PartitionState } from './partition-state.js';
import type { SourceSettings } from './options.js';
import { splitIdOf } from './position.js';

/** A subtask's partitions share this budget. Each buffers one fetch while the reader decodes another. */
const FETCHED_BYTES_MAX = 32 * 2 ** 20;
const PARTITION_BYTES_MIN = 64 * 2 ** 10;
const LONG_POLL_MS = 500;
const PAUSE_MS = 100;

/**
 * The `Fetcher` keeps one fetch in flight to each broker, for all of that broker's partitions that have
 * buffer space.
 */
export class Fetcher {
  readonly #cluster: Cluster;
  readonly #settings: SourceSettings;
  readonly #warn: (message: string) => void;
  /** The partitions that have waited longest for records come first. */
  readonly #states = new Set<PartitionState>();
  /** These partitions are being fetched, or are waiting for metadata. */
  readonly #busy = new Set<PartitionState>();
  /** These partitions wait until their leaders have been looked up. */
  readonly #awaitingMetadata = new Set<PartitionState>();
  readonly #busyBrokers = new Set<number>();
  readonly #pausedBrokers = new Set<number>();
  readonly #backoff = new Backoff({ delays: DELAYS });
  readonly #waits = currentRetryScope()?.waits;
  #hasFetchErrors = false;
  #isScheduled = false;
  #isRefreshing = false;

  constructor(cluster: Cluster, settings: SourceSettings, warn: (message: string) => void) {
    this.#cluster = cluster;
    this.#settings = settings;
    this.#warn = warn;
    cluster.closed.addEventListener('abort', () => this.#fail(cluster.closed.reason));
  }

  get states(): PartitionState[] {
    return [...this.#states];
  }

  add(state: PartitionState): void {
    this.#states.add(state);
    this.wake();
  }

  remove(state: PartitionState): void {
    this.#states.delete(state);
    this.#reportOutage();
  }

  /** Schedules a fetch. The reader calls this when a partition has buffer space again. */
  wake(): void {
    this.#pausedBrokers.clear();
    this.#schedule();
  }

  /** The dispatch is deferred, so that the partitions which are emptied in this turn share a request. */
  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(() => {
      this.#isScheduled = false;
      if (!this.#cluster.closed.aborted) this.#dispatch();
    });
  }

  #dispatch(): void {
    const unfinished = this.states.filter((state) => state.offset < state.end && !this.#busy.has(state));
    for (const [broker, ofLeader] of groupBy(unfinished, (state) => this.#cluster.metadata.leaderOf(state))) {
      const fetchable = ofLeader.filter((state) => !state.isFull);
      if (broker === undefined) {
        for (const state of fetchable) this.#awaitMetadata(state, this.#cluster.noLeaderError(state));
      } else if (fetchable.length > 0 && !this.#busyBrokers.has(broker) && !this.#pausedBrokers.has(broker)) {
        // A long poll for the idle partitions would delay a busy one that has space again a moment later.
        void this.#fetch(broker, fetchable, fetchable.length === ofLeader.length ? LONG_POLL_MS : 0);
      }
    }
  }

  async #fetch(broker: number, states: PartitionState[], waitMs: number): Promise<void> {
    const { committedOnly, fetchBytes } = this.#settings;
    const share = Math.max(PARTITION_BYTES_MIN, Math.floor(FETCHED_BYTES_MAX / 2 / this.#states.size));
    const request = {
      topicPartitions: states,
      committedOnly,
      waitMs,
      partitionBytes: Math.min(fetchBytes, share),
    };
    this.#busyBrokers.add(broker);
    for (const state of states) {
      this.#busy.add(state);
      if (state.topicId === undefined && !this.#isReplaced(state))
        state.identity = this.#cluster.metadata.identityOf(state.topic);
    }
    try {
      const responses = await fetchRecords(this.#cluster, request);
      await this.#confirmTopicIds(states, responses);
      if (!this.#deliver(states, responses) && (waitMs === 0 || responses.length === 0)) this.#pause(broker);
    } catch (error) {
      if (error instanceof RetriableError) for (const state of states) this.#awaitMetadata(state, error);
      else this.#fail(error);
    }
    for (const state of states) if (!this.#awaitingMetadata.has(state)) this.#busy.delete(state);
    this.#busyBrokers.delete(broker);
    if (this.#hasFetchErrors) this.#reportOutage();
    this.#schedule();
  }

  /** Some brokers have topic ids but fetch by name, so only their metadata tells which topic they have read. */
  async #confirmTopicIds(
    states: readonly PartitionState[],
    responses: readonly FetchedPartition[],
  ): Promise<void> {
    const hasContent = ({ isById, bytes, errorCode, divergesAt }: FetchedPartition): boolean =>
      !isById && (bytes.length > 0 || errorCode !== 0 || divergesAt !== undefined);
    if (responses.some(hasContent) && states.some(({ topicId }) => topicId !== undefined)) {
      await this.#cluster.describe(states.map(({ topic }) => topic));
    }
  }

  /** Hands the responses to their partitions, and returns whether any had records. */
  #deliver(states: readonly PartitionState[], responses: readonly FetchedPartition[]): boolean {
    const byId = new Map(responses.map((response) => [splitIdOf(response), response]));
    let hasRecords = false;
    for (const state of states) {
      // A broker that enforces a quota responds without any partition.
      const response = byId.get(splitIdOf(state));
      if (!response || !this.#deliverTo(state, response)) continue;
      hasRecords = true;
      if (this.#states.delete(state)) this.#states.add(state);
    }
    return hasRecords;
  }

  #deliverTo(state: PartitionState, response: FetchedPartition): boolean {
    const { errorCode, divergesAt } = response;
    if (!response.isById && this.#isReplaced(state)) state.invalidate({ kind: 'replaced' });
    else if (errorName(errorCode) === 'OFFSET_OUT_OF_RANGE') state.invalidate({ kind: 'out of range' });
    else if (errorCode !== 0) this.#handleErrorCode(state, errorCode);
    else if (divergesAt !== undefined) state.invalidate({ kind: 'truncated', at: divergesAt });
    else {
      state.fetchError = undefined;
      return state.receive(response, this.#settings.committedOnly);
    }
    return false;
  }

  #handleErrorCode(state: PartitionState, code: number): void {
    const error = errorForCode(code, `read ${nameOf(state)} at offset ${state.offset}`);
    if (!(error instanceof RetriableError)) throw error;
    this.#awaitMetadata(state, error);
  }

  /** Returns whether Kafka lists a different topic under the name of this partition's topic. */
  #isReplaced({ topic, identity }: PartitionState): boolean {
    const { metadata } = this.#cluster;
    return metadata.lists({ topic, partition: 0 }) && metadata.replacementOf(topic, identity) !== undefined;
  }

  #pause(broker: number): void {
    // A partition's buffer may have been emptied while the request was in flight.
    const hasNewSpace = (state: PartitionState): boolean =>
      !this.#busy.has(state) &&
      !state.isFull &&
      state.offset < state.end &&
      this.#cluster.metadata.leaderOf(state) === broker;
    if (this.states.some(hasNewSpace)) return;
    this.#pausedBrokers.add(broker);
    setTimeout(() => {
      if (this.#pausedBrokers.delete(broker)) this.#schedule();
    }, PAUSE_MS);
  }

  #awaitMetadata(state: PartitionState, cause: Error): void {
    state.fetchError = { since: performance.now(), ...state.fetchError, cause };
    this.#busy.add(state);
    this.#awaitingMetadata.add(state);
    if (this.#isRefreshing) return;
    this.#isRefreshing = true;
    this.#reportOutage();
    this.#refreshMetadata(this.#backoff.nextDelayMs()).catch((error: unknown) => this.#fail(error));
  }

  async #refreshMetadata(afterMs: number): Promise<void> {
    await sleep(afterMs, undefined, { signal: this.#cluster.closed });
    const described = this.states;
    let outage: Error | undefined;
    try {
      await this.#cluster.describe(described.map(({ topic }) => topic));
    } catch (error) {
      if (!(error instanceof RetriableError)) throw error;
      outage = error;
    }
    for (const state of described)
      if (this.#awaitingMetadata.has(state)) this.#checkFetchError(state, outage);
    for (const state of this.#awaitingMetadata) this.#busy.delete(state);
    this.#awaitingMetadata.clear();
    this.#isRefreshing = false;
    this.#reportOutage();
    this.wake();
  }

  /**
   * Reports an outage. An unlisted partition does not count as one, since its topic may have been deleted on
   * purpose.
   */
  #reportOutage(): void {
    const fetchErrors = this.states.flatMap(({ fetchError }) => fetchError ?? []);
    const outage = fetchErrors.find(({ isUnlisted }) => !isUnlisted);
    this.#hasFetchErrors = fetchErrors.length > 0;
    if (!this.#hasFetchErrors) this.#backoff.reset();
    if (outage) this.#waits?.record(this, outage.cause.message, QUIET_MS);
    else this.#waits?.end(this);
  }

  /**
   * Throws once a partition has failed for too long. An unbounded read waits without limit for an unlisted
   * partition, which may come back.
   */
  #checkFetchError(state: PartitionState, outage: Error | undefined): void {
    const { fetchError } = state;
    if (!fetchError) return;
    if (!outage && this.#isReplaced(state)) return state.invalidate({ kind: 'replaced' });
    const isUnlisted = !outage && !this.#cluster.metadata.lists(state);
    const since = isUnlisted === (fetchError.isUnlisted ?? false) ? fetchError.since : performance.now();
    const cause = outage ?? fetchError.cause;
    state.fetchError = { ...fetchError, since, cause, isUnlisted };
    if (isUnlisted && state.end === Infinity) {
      if (!fetchError.hasWarned)
        this.#warn(`Kafka does not list ${nameOf(state)}. It is kept at offset ${state.offset}.`);
      state.fetchError.hasWarned = true;
      return;
    }
    const limitMs = this.#settings.connection.retryForMs ?? (isUnlisted ? RETRY_MS_DEFAULT : Infinity);
    if (performance.now() - since > limitMs)
      throw new Error(`${cause.message} It was tried for ${formatDuration(limitMs)}.`);
  }

  #fail(error: unknown): void {
    for (const state of this.#states) state.fail(error);
    this.#states.clear();
  }
}
