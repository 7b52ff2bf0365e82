import { setMaxListeners } from 'node:events';
import { Retry, retrying, type RetryOptions } from '../../../support/retry/retry.js';
import { PATIENCE_MS, type Address, type ConnectionSettings } from '../connection-options.js';
import type { Warn } from '../warn-once.js';
import { FIND_COORDINATOR, METADATA } from './apis.js';
import { Connections, type Lane } from './connections.js';
import { checkCode, errorName, PassingError, refusal } from './errors.js';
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

/** Knows which broker to ask, and how long to keep asking. */
export class Cluster {
  /** What the calls of `describe` have found. */
  readonly metadata = new Metadata();
  readonly #closing = new AbortController();
  readonly #settings: ConnectionSettings;
  readonly #connections: Connections;
  readonly #coordinators = new Map<string, Address>();
  #preferred: Address | undefined;
  #turn = 0;

  constructor(settings: ConnectionSettings, warn?: Warn) {
    setMaxListeners(0, this.closed);
    this.#settings = settings;
    this.#connections = new Connections(settings, this.closed, warn);
  }

  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  /** Whatever is under way rejects. */
  close(): void {
    this.#closing.abort(new Error('The connection to Kafka was closed.'));
  }

  send<Answer>(address: Address, request: Request<Answer>, lane: Lane = 'control'): Promise<Answer> {
    return this.#connections.send(address, lane, request);
  }

  async askAny<Answer>(request: Request<Answer>): Promise<Answer> {
    const known = [this.#preferred ?? [], ...this.metadata.brokers.values(), this.#settings.seeds].flat();
    let failure: unknown;
    for (const address of new Map(known.map((one) => [`${one.host}:${one.port}`, one])).values()) {
      try {
        const answer = await this.send(address, request);
        this.#preferred = address;
        return answer;
      } catch (error) {
        if (!(error instanceof PassingError)) throw error;
        failure = error;
      }
    }
    throw failure;
  }

  /** Makes `askAny` begin with the next broker, since one that is cut off from the others never learns of changes. */
  preferNextBroker(): void {
    const brokers = [...this.metadata.brokers.values()];
    this.#preferred = brokers[this.#turn++ % brokers.length];
  }

  /** Tries `action` with the coordinator until no passing error is left, and looks it up again after each. */
  withCoordinator<T>(
    kind: keyof typeof COORDINATOR_KINDS,
    key: string,
    action: (coordinator: Address) => Promise<T>,
    patienceMs?: number,
  ): Promise<T> {
    const name = `${kind} ${key}`;
    return this.retrying(async () => {
      const coordinator = this.#coordinators.get(name) ?? (await this.#findCoordinator(kind, key));
      this.#coordinators.delete(name);
      const result = await action(coordinator);
      this.#coordinators.set(name, coordinator);
      return result;
    }, patienceMs);
  }

  /** Leaves out topics that do not exist, and notes the leaders. Without `topics`, it describes all. */
  async describe(topics: readonly string[] | undefined, { create = false } = {}): Promise<Topic[]> {
    const answer = await this.askAny(negotiated(METADATA, topics ? [...new Set(topics)] : null, create));
    this.metadata.update(answer);
    const existing = answer.topics.filter(
      ({ errorCode }) => errorName(errorCode) !== 'UNKNOWN_TOPIC_OR_PARTITION',
    );
    for (const { name, errorCode } of existing) checkCode(errorCode, `describe the topic ${name}`);
    return existing.map((topic) => ({ ...topic, name: topic.name ?? '' }));
  }

  addressOfLeader(place: TopicPartition): Address {
    const address = this.metadata.brokers.get(this.metadata.leaderOf(place) ?? -1);
    if (!address) throw this.noLeaderError(place);
    return address;
  }

  noLeaderError(place: TopicPartition): PassingError {
    const problem = this.metadata.lists(place) ? 'has no leader for' : 'does not list';
    return new PassingError(`Kafka ${problem} ${nameOf(place)}.`);
  }

  /** `patienceMs` is for a wait that the connector itself bounds. A GaveUpError follows it. */
  retrying<T>(action: () => Promise<T>, patienceMs?: number): Promise<T> {
    return retrying(this.#retryOptions(patienceMs), action, (error) => error instanceof PassingError);
  }

  newRetry(): Retry {
    return new Retry(this.#retryOptions(undefined));
  }

  #retryOptions(patienceMs: number | undefined): RetryOptions {
    return {
      delays: DELAYS,
      signal: this.closed,
      briefMs: PATIENCE_MS,
      limitMs: patienceMs ?? this.#settings.retryForMs,
      quietMs: patienceMs === undefined ? QUIET_MS : Infinity,
    };
  }

  async #findCoordinator(kind: keyof typeof COORDINATOR_KINDS, key: string): Promise<Address> {
    const { coordinators } = await this.askAny(negotiated(FIND_COORDINATOR, COORDINATOR_KINDS[kind], [key]));
    const [found] = coordinators;
    if (found?.errorCode === 0) return { host: found.host, port: found.port };
    throw refusal(found?.errorCode ?? -1, `find the coordinator of the ${kind} ${key}`);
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
