// The job's storage path, and the checks of the fence and of kept snapshots, which see every change to it.
import { LOG_PREFIX, recordNumberIn } from '../../src/storage/layout.js';
import type { LogRecord } from '../../src/storage/log/record.js';
import type { ObjectStore } from '../../src/storage/stores/object-store.js';
import { OutageError } from '../../src/support/errors.js';
import { retrying } from '../../src/support/retry/retry.js';
import { awaitResponse, trackRetryScopes } from '../../src/support/retry/scope.js';
import { MemoryStore } from '../support/memory-store.js';
import { auditSnapshot } from './audit.js';
import type { Host } from './host.js';
import { UnreachableError } from './network.js';
import type { World } from './world.js';

const CHANGES = new Set(['put', 'create', 'upload', 'delete']);
const BRIEF_MS = 1_000;

// A task waits an outage out, and reports it, only if its calls are followed.
trackRetryScopes();

export class Bucket {
  readonly host: Host;
  /** The record with the highest number that was ever written. */
  newest: LogRecord | undefined;
  /** This is set while nothing goes wrong that should count as the job's failure. */
  forbidsRestarts = false;
  readonly #world: World;
  readonly #store = new MemoryStore();
  /** The folders of the kept snapshots that were found whole, and have not been touched since. */
  readonly #verified = new Set<string>();
  #newestBytes: Uint8Array | undefined;
  #throttling = { share: 0, until: 0 };

  constructor(world: World) {
    this.#world = world;
    this.host = world.service('store');
    this.#store.hook = ({ method, key, phase }) =>
      phase === 'after' && CHANGES.has(method) ? this.#audit(key) : undefined;
  }

  /** The store as one process reaches it. Only snapshots and the log go through it, so nothing is staged. */
  openFrom(client: Host): Omit<ObjectStore, 'stage' | 'publish'> {
    const store = this.#store;
    const { chance } = this.#world;
    const request = <T>(serve: () => Promise<T>) => this.#request(client, serve);
    const write = <T>(serve: () => Promise<T>) =>
      request(() => serve().finally(() => this.#world.onWrite(client)));
    async function* stream<T>(serve: () => AsyncIterable<T>) {
      yield* await request(() => collect(serve()));
    }
    async function* list(prefix: string) {
      yield* chance.shuffled(await request(() => collect(store.list(prefix))));
    }
    return {
      pathOf: (key) => store.pathOf(key),
      get: (key) => request(() => store.get(key)),
      read: (key, range) => stream(() => store.read(key, range)),
      list,
      listUnfinished: (prefix) => stream(() => store.listUnfinished(prefix)),
      put: (key, bytes) => write(() => store.put(key, bytes)),
      create: (key, bytes) => write(() => store.create(key, bytes)),
      delete: (keys) => write(() => store.delete(keys)),
      discard: (unfinished) => write(() => store.discard(unfinished)),
      async upload(key, chunks) {
        await this.put(key, Buffer.concat(await collect(chunks)));
      },
    };
  }

  /** Refuses this share of the requests for a while. */
  throttle(share: number, durationMs: number) {
    this.#throttling = { share, until: this.#world.timeline.now + durationMs };
  }

  /** A request is retried, as one to S3 is. */
  #request<T>(client: Host, serve: () => Promise<T>) {
    const { network, timeline, chance } = this.#world;
    const serveUnlessThrottled = () => {
      if (timeline.now >= this.#throttling.until || !chance.happens(this.#throttling.share)) return serve();
      throw new OutageError('503 SlowDown', { retryAfterMs: chance.pick([undefined, 1_000]) });
    };
    const tryOnce = () =>
      awaitResponse('The store', network.request(client, this.host, serveUnlessThrottled)).catch((error) => {
        throw error instanceof UnreachableError ? new OutageError(error.message) : error;
      });
    return retrying({ briefMs: BRIEF_MS, clock: client.clock, random: () => chance.next() }, tryOnce);
  }

  async #audit(key: string) {
    if (key.startsWith(LOG_PREFIX)) this.#auditRecord(key);
    else this.#verified.delete(key.slice(0, key.lastIndexOf('/')));

    const { checkpoints = [], savepoints = [] } = this.newest?.state ?? {};
    for (const snapshot of [...checkpoints, ...savepoints.filter(({ copied }) => copied)]) {
      if (this.#verified.has(snapshot.folder)) continue;
      this.#verified.add(snapshot.folder);
      await auditSnapshot(this.#world, this.#store, snapshot);
    }
  }

  #auditRecord(key: string) {
    const { timeline } = this.#world;
    const before = this.newest;
    const number = recordNumberIn(key)!;
    const bytes = this.#store.objects.get(key);
    if (before && number === before.number && bytes !== this.#newestBytes) {
      return timeline.violate('fence', `The newest record, ${number}, was replaced or deleted.`);
    }
    // A late writer may reuse a name that pruning has freed. Nobody reads that record.
    if (!bytes || (before && number <= before.number)) return;

    const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
    const record: LogRecord = JSON.parse(text.slice(text.indexOf('\n')));
    const { event, state } = record;
    this.newest = record;
    this.#newestBytes = bytes;
    timeline.note('log', `${number} ${event.type} by ${state.revision} under ticket ${state.ticket}`);
    if (event.type === 'failure' && this.forbidsRestarts)
      timeline.violate('restarts', `Record ${number} counts a failure: ${event.failure.message}`);
    if (!before) return;

    if (event.type !== 'fence' && record.token !== before.token)
      timeline.violate('fence', `Record ${number} is by a writer that does not hold the fence.`);
    if (state.owner.id === before.state.owner.id && state.ticket < before.state.ticket)
      timeline.violate('fence', `Record ${number} takes the fence from a higher ticket.`);
    if (before.state.restorePoint !== undefined && state.restorePoint === undefined)
      timeline.violate('snapshots', `Record ${number} leaves the job no snapshot to go on from.`);
  }
}

async function collect<T>(items: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}
