import type { Clock } from '../../support/clock.js';
import { messageOf, retryAfterOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { Backoff } from '../../support/retry/backoff.js';
import {
  hasStatus,
  keyOf,
  type Collection,
  type KubernetesApi,
  type ObjectName,
  type Stored,
} from './api/api.js';

const DELAYS = { firstMs: 200, maxMs: 5_000 };

export interface InformerOptions<T> {
  readonly collection: Collection;
  /** Keeps only what is read later, since every object stays in memory. */
  readonly trim: (object: T) => T;
  /** Returns the group under which `inGroup` finds the object. */
  readonly groupOf?: (object: T) => string | undefined;
  /** Returns whether a change is reported to `onChange`. By default every change is. */
  readonly isRelevant?: (before: T, after: T) => boolean;
  /** This is called with an object that was added, changed or deleted, once the cache shows that. */
  readonly onChange: (object: T) => void;
}

export interface OperatorEnvironment {
  readonly api: KubernetesApi;
  readonly clock: Clock;
  /** Returns a number from 0 up to 1, for the jitter of retries. */
  readonly random?: () => number;
  readonly logger: Logger;
  /** The operator watches only these namespaces. The default is all of them. */
  readonly namespaces?: readonly string[];
}

/** A feed is one list and watch, either of one namespace or of all. */
interface Feed {
  readonly collection: Collection;
  /** The next watch resumes at this version. Without one, the collection must be listed. */
  version?: string;
}

/**
 * An informer caches one collection, and follows the server through any failure. It may lag, but always
 * catches up.
 */
export class Informer<T extends Stored> {
  readonly #options: InformerOptions<T>;
  readonly #environment: OperatorEnvironment;
  readonly #objects = new Map<string, T>();
  readonly #groups = new Map<string, Set<T>>();

  constructor(options: InformerOptions<T>, environment: OperatorEnvironment) {
    this.#options = options;
    this.#environment = environment;
  }

  get(name: ObjectName): T | undefined {
    return this.#objects.get(keyOf(name));
  }

  inGroup(group: string): T[] {
    return [...(this.#groups.get(group) ?? [])];
  }

  /**
   * Resolves once the cache is filled, or the signal aborts. The informer follows the server until the signal
   * aborts.
   */
  async start(signal: AbortSignal): Promise<void> {
    const { collection } = this.#options;
    const { namespaces = [undefined] } = this.#environment;
    const feeds = namespaces.map((namespace): Feed => ({ collection: { ...collection, namespace } }));
    await Promise.all(
      feeds.map(
        (feed) => new Promise<void>((filled) => void this.#follow(feed, signal, filled).then(filled)),
      ),
    );
  }

  async #follow(feed: Feed, signal: AbortSignal, filled: () => void): Promise<void> {
    const { clock, random, logger } = this.#environment;
    const backoff = new Backoff({ delays: DELAYS, clock, random, signal });
    while (!signal.aborted) {
      const startedAt = clock.now();
      let retryAfterMs: number | undefined;
      try {
        feed.version ??= await this.#list(feed.collection);
        filled();
        await this.#watch(feed, feed.version, signal);
      } catch (error) {
        if (signal.aborted) return;
        retryAfterMs = retryAfterOf(error);
        if (cannotResume(error)) feed.version = undefined;
        const { type, namespace } = feed.collection;
        // Deleting a namespace removes our permissions in it, which must not keep us from serving the others.
        if (namespace !== undefined && hasStatus(error, 403)) filled();
        if (!hasStatus(error, 410))
          logger.warn({ kind: type.kind, namespace }, `Cannot watch, retrying: ${messageOf(error)}`);
      }
      // A server that ends every watch at once must not be called in a tight loop.
      const hasLasted = clock.now() - startedAt > DELAYS.maxMs;
      if (hasLasted) backoff.reset();
      if (!hasLasted || retryAfterMs) await backoff.wait(retryAfterMs);
    }
  }

  async #list(collection: Collection): Promise<string> {
    const { trim } = this.#options;
    const listed = new Map<string, T>();
    let page = await this.#environment.api.list<T>(collection);
    for (;;) {
      for (const object of page.items) listed.set(keyOf(object.metadata), trim(object));
      if (page.next === undefined) break;
      page = await this.#environment.api.list<T>(collection, page.next);
    }
    for (const [key, { metadata }] of this.#objects) {
      const isCovered = collection.namespace === undefined || collection.namespace === metadata.namespace;
      if (isCovered && !listed.has(key)) this.#set(key, undefined);
    }
    for (const [key, object] of listed) this.#set(key, object);
    return page.resourceVersion;
  }

  async #watch(feed: Feed, since: string, signal: AbortSignal): Promise<void> {
    const { trim } = this.#options;
    for await (const { type, object } of this.#environment.api.watch<T>(feed.collection, since, signal)) {
      feed.version = object.metadata.resourceVersion;
      if (type !== 'BOOKMARK')
        this.#set(keyOf(object.metadata), type === 'DELETED' ? undefined : trim(object));
    }
  }

  #set(key: string, object: T | undefined): void {
    const before = this.#objects.get(key);
    if (before?.metadata.resourceVersion === object?.metadata.resourceVersion) return;
    if (before) this.#forget(key, before);
    if (object) this.#remember(key, object);
    if (before && object && this.#options.isRelevant?.(before, object) === false) return;
    // Both versions are reported, since a change of labels may have moved the object from one job to another.
    if (before) this.#options.onChange(before);
    if (object) this.#options.onChange(object);
  }

  #remember(key: string, object: T): void {
    this.#objects.set(key, object);
    const group = this.#options.groupOf?.(object);
    if (group !== undefined) this.#groups.set(group, (this.#groups.get(group) ?? new Set<T>()).add(object));
  }

  #forget(key: string, object: T): void {
    this.#objects.delete(key);
    const group = this.#options.groupOf?.(object);
    if (group === undefined) return;
    const members = this.#groups.get(group);
    members?.delete(object);
    if (members?.size === 0) this.#groups.delete(group);
  }
}

/**
 * A list is costly, and worst for a server that is overloaded, so it is repeated only if the version is of no use.
 * After a restore of the server, our version may be too new for it rather than too old.
 */
function cannotResume(error: unknown): boolean {
  return hasStatus(error, 400, 404, 410, 422) || /too large resource version/i.test(messageOf(error));
}
