import { text } from 'node:stream/consumers';
import {
  ApiError,
  CONFIG_MAPS,
  hasStatus,
  type Change,
  type Collection,
  type KubernetesApi,
  type Manifest,
  type ObjectName,
  type Page,
  type ResourceType,
  type Stored,
} from './api.js';
import type { ApiRequest, Transport } from './transport.js';

const FIELD_MANAGER = 'streamjob-operator';
const REQUEST_DEADLINE_MS = 10_000;
const PAGE_SIZE = 250;
/**
 * A ConfigMap holds up to 1 MiB, and its metadata up to 256 KiB, since `kubectl apply` copies the content into an
 * annotation. So these pages stay near 8 MiB.
 */
const CONFIG_MAP_PAGE_SIZE = { whole: 8, metadata: 32 };
/** The server ends each watch after this long, so one that lasts a request's deadline longer is dead. */
const WATCH_SECONDS = 30;

interface List<T> {
  readonly items: T[] | null;
  readonly metadata: { readonly resourceVersion: string; readonly continue?: string };
}

type WatchLine<T> =
  | Change<T>
  | {
      readonly type: 'ERROR';
      readonly object: { code: number; message: string; details?: { retryAfterSeconds?: number } };
    };

export class RestApi implements KubernetesApi {
  readonly #transport: Transport;
  #lastConfigMapPage: Promise<unknown> = Promise.resolve();

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  list<T extends Stored>(collection: Collection, page?: string): Promise<Page<T>> {
    if (collection.type.kind !== CONFIG_MAPS.kind) return this.#listPage(collection, PAGE_SIZE, page);
    const size = CONFIG_MAP_PAGE_SIZE[collection.metadataOnly ? 'metadata' : 'whole'];
    // Pages are fetched one at a time, since each watched namespace has lists of its own.
    const listed = this.#lastConfigMapPage.then(() => this.#listPage<T>(collection, size, page));
    this.#lastConfigMapPage = listed.then(ignore, ignore);
    return listed;
  }

  async #listPage<T extends Stored>(collection: Collection, size: number, page?: string): Promise<Page<T>> {
    const { type, namespace, labelSelector, fieldSelector, metadataOnly } = collection;
    const response = await this.#call({
      method: 'GET',
      path: pathOf(type, namespace),
      query: { labelSelector, fieldSelector, limit: String(size), continue: page },
      accept: metadataOnly ? acceptAs('PartialObjectMetadataList') : undefined,
    });
    const { items, metadata } = JSON.parse(response) as List<T>;
    return {
      items: items ?? [],
      resourceVersion: metadata.resourceVersion,
      next: metadata.continue || undefined,
    };
  }

  async *watch<T extends Stored>(
    { type, namespace, labelSelector, metadataOnly }: Collection,
    since: string,
    signal: AbortSignal,
  ): AsyncIterable<Change<T>> {
    const body = await this.#transport({
      method: 'GET',
      path: pathOf(type, namespace),
      query: {
        watch: 'true',
        labelSelector,
        resourceVersion: since,
        allowWatchBookmarks: 'true',
        timeoutSeconds: String(WATCH_SECONDS),
      },
      accept: metadataOnly ? acceptAs('PartialObjectMetadata') : undefined,
      deadlineMs: WATCH_SECONDS * 1000 + REQUEST_DEADLINE_MS,
      signal,
    });
    for await (const line of linesOf(body)) {
      const change = JSON.parse(line) as WatchLine<T>;
      if (change.type === 'ERROR') {
        const { code, message, details } = change.object;
        throw new ApiError(code, message, (details?.retryAfterSeconds ?? 0) * 1_000);
      }
      yield change;
    }
  }

  async get<T extends Stored>(type: ResourceType, name: ObjectName): Promise<T | undefined> {
    try {
      return JSON.parse(await this.#call({ method: 'GET', path: objectPath(type, name) })) as T;
    } catch (error) {
      if (hasStatus(error, 404)) return undefined;
      throw error;
    }
  }

  async apply(type: ResourceType, manifest: Manifest, subresource?: 'status'): Promise<void> {
    await this.#call({
      method: 'PATCH',
      path: objectPath(type, manifest.metadata) + (subresource ? `/${subresource}` : ''),
      query: { fieldManager: FIELD_MANAGER, force: 'true' },
      contentType: 'application/apply-patch+yaml',
      // The response is not read, and in full it would repeat all of a job's code.
      accept: acceptAs('PartialObjectMetadata'),
      body: { apiVersion: type.apiVersion, kind: type.kind, ...manifest },
    });
  }

  async create(type: ResourceType, manifest: Manifest): Promise<void> {
    await this.#call({
      method: 'POST',
      path: pathOf(type, manifest.metadata.namespace),
      query: { fieldManager: FIELD_MANAGER },
      body: { apiVersion: type.apiVersion, kind: type.kind, ...manifest },
    });
  }

  async patch(type: ResourceType, name: ObjectName, patch: object): Promise<void> {
    await this.#call({
      method: 'PATCH',
      path: objectPath(type, name),
      query: { fieldManager: FIELD_MANAGER },
      contentType: 'application/merge-patch+json',
      body: patch,
    });
  }

  async delete(type: ResourceType, name: ObjectName): Promise<void> {
    try {
      await this.#call({
        method: 'DELETE',
        path: objectPath(type, name),
        query: { propagationPolicy: 'Background' },
      });
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
    }
  }

  async #call(request: Omit<ApiRequest, 'deadlineMs'>): Promise<string> {
    return text(await this.#transport({ ...request, deadlineMs: REQUEST_DEADLINE_MS }));
  }
}

function ignore(): void {}

function pathOf({ apiVersion, plural }: ResourceType, namespace?: string): string {
  const root = apiVersion.includes('/') ? '/apis' : '/api';
  const scope = namespace === undefined ? '' : `/namespaces/${encodeURIComponent(namespace)}`;
  return `${root}/${apiVersion}${scope}/${plural}`;
}

function objectPath(type: ResourceType, { namespace, name }: ObjectName): string {
  return `${pathOf(type, namespace)}/${encodeURIComponent(name)}`;
}

function acceptAs(kind: string): string {
  return `application/json;as=${kind};g=meta.k8s.io;v=v1`;
}

async function* linesOf(chunks: AsyncIterable<string>): AsyncIterable<string> {
  let unfinished = '';
  for await (const chunk of chunks) {
    const lines = chunk.split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? '';
    yield* lines;
  }
}
