// The Kafka client. A `Cluster` holds the connections and the metadata, routes each request to a leader, a
// coordinator or any broker, and retries each `RetriableError`. The library provides only connections and
// message encoding.

import { setMaxListeners } from 'node:events';
import { Retry, retrying, type RetryOptions } from '../../../support/retry/retry.js';
import { RETRY_MS_DEFAULT, type Address, type ConnectionSettings } from '../connection-options.js';
import type { Warn } from '../warn-once.js';
import { FIND_COORDINATOR, METADATA } from './apis.js';
import { Connections, type ConnectionKind } from './connections.js';
import { checkCode, errorName, RetriableError, errorForCode } from './errors.js';
import { Metadata, nameOf, type TopicPartition } from './metadata.js';
import { negotiated, type Request } from './versions.js';

export interface Topic {
  readonly name: string;
  readonly isInternal: boolean;
  readonly partitions: readonly { readonly partitionIndex: number }[];
}

const COORDINATOR_KINDS = { group: 0, transaction: 1 };
/** A transaction's coordinator is often busy for a few milliseconds. */
export const DELAYS = { firstMs: 10, maxMs: 1_000 };
/** Electing a leader or a coordinator takes seconds, and is routine. */
export const QUIET_MS = 5_000;

export class Cluster {
  /** `metadata` holds what the calls of `describe` have found. */
  readonly metadata = new Metadata();
  readonly #closing = new AbortController();
  readonly #settings: ConnectionSettings;
  readonly #connections: Connections;
  readonly #coordinators = new Map<string, Address>();
  #preferred: Address | undefined;
  #nextBroker = 0;

  constructor(settings: ConnectionSettings, warn?: Warn) {
    setMaxListeners(0, this.closed);
    this.#settings = settings;
    this.#connections = new Connections(settings, this.closed, warn);
  }

  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  /** Closes all connections. Requests in flight reject. */
  close(): void {
    this.#closing.abort(new Error('The connection to Kafka was closed.'));
  }

  send<Response>(
    address: Address,
    request: Request<Response>,
    connectionKind: ConnectionKind = 'control',
  ): Promise<Response> {
    return this.#connections.send(address, connectionKind, request);
  }

  async sendToAnyBroker<Response>(request: Request<Response>): Promise<Response> {
    const known = [this.#preferred ?? [], ...this.metadata.brokers.values(), this.#settings.seeds].flat();
    let failure: unknown;
    for (const address of new Map(known.map((one) => [`${one.host}:${one.port}`, one])).values()) {
      try {
        const response = await this.send(address, request);
        this.#preferred = address;
        return response;
      } catch (error) {
        if (!(error instanceof RetriableError)) throw error;
        failure = error;
      }
    }
    throw failure;
  }

  /**
   * Rotates the broker that `sendToAnyBroker` tries first, since one that is partitioned off never sees
   * changes.
   */
  preferNextBroker(): void {
    const brokers = [...this.metadata.brokers.values()];
    this.#preferred = brokers[this.#nextBroker++ % brokers.length];
  }

  /**
   * Calls `action` with the coordinator. After a retriable error, it looks the coordinator up again and
   * retries.
   */
  withCoordinator<T>(
    kind: keyof typeof COORDINATOR_KINDS,
    key: string,
    action: (coordinator: Address) => Promise<T>,
    retryLimitMs?: number,
  ): Promise<T> {
    const name = `${kind} ${key}`;
    return this.retrying(async () => {
      const coordinator = this.#coordinators.get(name) ?? (await this.#findCoordinator(kind, key));
      this.#coordinators.delete(name);
      const result = await action(coordinator);
      this.#coordinators.set(name, coordinator);
      return result;
    }, retryLimitMs);
  }

  /** Refreshes the metadata of `topics`, or of all topics, and returns those that exist. */
  async describe(topics: readonly string[] | undefined, { create = false } = {}): Promise<Topic[]> {
    const response = await this.sendToAnyBroker(
      negotiated(METADATA, topics ? [...new Set(topics)] : null, create),
    );
    this.metadata.update(response);
    const existing = response.topics.filter(
      ({ errorCode }) => errorName(errorCode) !== 'UNKNOWN_TOPIC_OR_PARTITION',
    );
    for (const { name, errorCode } of existing) checkCode(errorCode, `describe the topic ${name}`);
    return existing.map((topic) => ({ ...topic, name: topic.name ?? '' }));
  }

  addressOfLeader(topicPartition: TopicPartition): Address {
    const address = this.metadata.brokers.get(this.metadata.leaderOf(topicPartition) ?? -1);
    if (!address) throw this.noLeaderError(topicPartition);
    return address;
  }

  noLeaderError(topicPartition: TopicPartition): RetriableError {
    const problem = this.metadata.lists(topicPartition) ? 'has no leader for' : 'does not list';
    return new RetriableError(`Kafka ${problem} ${nameOf(topicPartition)}.`);
  }

  /**
   * Retries `action` after each `RetriableError`. `retryLimitMs` overrides `retryFor`, and ends in a
   * `RetryLimitError`.
   */
  retrying<T>(action: () => Promise<T>, retryLimitMs?: number): Promise<T> {
    return retrying(this.#retryOptions(retryLimitMs), action, (error) => error instanceof RetriableError);
  }

  newRetry(): Retry {
    return new Retry(this.#retryOptions(undefined));
  }

  #retryOptions(retryLimitMs: number | undefined): RetryOptions {
    return {
      delays: DELAYS,
      signal: this.closed,
      briefMs: RETRY_MS_DEFAULT,
      limitMs: retryLimitMs ?? this.#settings.retryForMs,
      quietMs: retryLimitMs === undefined ? QUIET_MS : Infinity,
    };
  }

  async #findCoordinator(kind: keyof typeof COORDINATOR_KINDS, key: string): Promise<Address> {
    const { coordinators } = await this.sendToAnyBroker(
      negotiated(FIND_COORDINATOR, COORDINATOR_KINDS[kind], [key]),
    );
    const [found] = coordinators;
    if (found?.errorCode === 0) return { host: found.host, port: found.port };
    throw errorForCode(found?.errorCode ?? -1, `find the coordinator of the ${kind} ${key}`);
  }
}

export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): [Key, T[]][] {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return [...groups];
}
