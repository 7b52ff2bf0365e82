// An API server in memory, for faults that a real one cannot be made to show on cue.
// It passes the same suite as the real one: api-contract.ts.
import { EventEmitter, once } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { ApiError, keyOf, type KubernetesApi } from '../../../src/controller/kubernetes/api/api.js';

export class MemoryApi implements KubernetesApi {
  /** Called before each request, which fails if this throws. */
  beforeRequest = (_verb: string, _kind: string): void => {};
  readonly #objects = new Map();
  readonly #history = [];
  readonly #news = new EventEmitter().setMaxListeners(0);
  #oldestVersion = 0;

  /** Assertions read through this method, which does not count as a request. */
  all({ kind }) {
    return [...this.#objects.values()].filter((object) => object.kind === kind);
  }

  /** Every object of every kind. */
  everything() {
    return [...this.#objects.values()];
  }

  /** Stores objects as they are, with their uids and their status. */
  load(objects) {
    for (const object of objects) {
      const type = { kind: object.kind };
      this.#objects.set(idOf(type, object.metadata), this.#publish('ADDED', object));
    }
  }

  /** Drops what has happened so far from all watches, as a compaction does. */
  forgetHistory() {
    this.#oldestVersion = this.#history.length;
  }

  async list(collection) {
    this.beforeRequest('list', collection.type.kind);
    const items = this.all(collection.type).filter((object) => isIn(collection, object));
    return { items, resourceVersion: String(this.#history.length) };
  }

  async *watch(collection, since, signal) {
    this.beforeRequest('watch', collection.type.kind);
    for (let version = Number(since); ; version++) {
      if (version === this.#history.length) await once(this.#news, 'change', { signal });
      if (version < this.#oldestVersion) throw new ApiError(410, 'too old resource version');
      if (isIn(collection, this.#history[version].object)) yield this.#history[version];
    }
  }

  async get(type, name) {
    this.beforeRequest('get', type.kind);
    return this.#objects.get(idOf(type, name));
  }

  async apply(type, manifest, subresource?) {
    this.beforeRequest('apply', type.kind);
    const { metadata, status } = manifest;
    const before = subresource ? this.#existing(type, metadata) : this.#objects.get(idOf(type, metadata));
    checkVersion(metadata, before);
    const { finalizers, deletionTimestamp } = before?.metadata ?? {};
    const applied = { ...manifest, metadata: { finalizers, deletionTimestamp, ...metadata } };
    this.#store(type, subresource ? { ...before, status } : { ...applied, status: before?.status });
  }

  async create(type, manifest) {
    this.beforeRequest('create', type.kind);
    if (this.#objects.has(idOf(type, manifest.metadata))) throw new ApiError(409, 'already exists');
    this.#store(type, manifest);
  }

  async patch(type, name, patch) {
    this.beforeRequest('patch', type.kind);
    checkVersion(patch.metadata, this.#existing(type, name));
    const after = merged(this.#existing(type, name), patch);
    if (after.metadata.deletionTimestamp && !after.metadata.finalizers?.length) this.#remove(type, name);
    else this.#store(type, after);
  }

  async delete(type, name) {
    this.beforeRequest('delete', type.kind);
    const object = this.#objects.get(idOf(type, name));
    if (!object?.metadata.finalizers?.length) return this.#remove(type, name);
    this.#store(type, merged(object, { metadata: { deletionTimestamp: new Date().toISOString() } }));
  }

  #remove(type, name) {
    const before = this.#objects.get(idOf(type, name));
    if (this.#objects.delete(idOf(type, name))) this.#publish('DELETED', before);
  }

  #existing(type, name) {
    const object = this.#objects.get(idOf(type, name));
    if (!object) throw new ApiError(404, 'not found');
    return object;
  }

  #store(type, manifest) {
    const id = idOf(type, manifest.metadata);
    const before = this.#objects.get(id);
    const object = JSON.parse(JSON.stringify({ ...manifest, kind: type.kind }));
    const { uid = `uid-${this.#history.length}`, generation = 0 } = before?.metadata ?? {};
    const edited = !isDeepStrictEqual(object.spec, before?.spec);
    Object.assign(object.metadata, { uid, generation: edited ? generation + 1 : generation });
    this.#objects.set(id, this.#publish(before ? 'MODIFIED' : 'ADDED', object));
  }

  #publish(type, { metadata, ...fields }) {
    const object = {
      ...fields,
      metadata: { ...metadata, resourceVersion: String(this.#history.length + 1) },
    };
    this.#history.push({ type, object });
    this.#news.emit('change');
    return object;
  }
}

function checkVersion(metadata, stored) {
  if (metadata?.resourceVersion && metadata.resourceVersion !== stored?.metadata.resourceVersion) {
    throw new ApiError(409, 'the object has been modified');
  }
}

function idOf({ kind }, name) {
  return `${kind}/${keyOf(name)}`;
}

/** The operator selects only by the presence of labels. */
function isIn({ type, namespace, labelSelector }, { kind, metadata }) {
  if (namespace !== undefined && namespace !== metadata.namespace) return false;
  const labels = labelSelector?.split(',') ?? [];
  return kind === type.kind && labels.every((label) => metadata.labels?.[label] !== undefined);
}

function merged(target, patch) {
  if (typeof patch !== 'object' || Array.isArray(patch)) return patch;
  const changes = Object.entries(patch)
    .filter(([, value]) => value !== undefined)
    .map(([field, value]) => [field, value === null ? undefined : merged(target?.[field], value)]);
  return { ...target, ...Object.fromEntries(changes) };
}
