// Decodes messages in Confluent's wire format. `prepare` fetches the schemas of a batch from the registry, so
// that `decode` is synchronous and an outage of the registry is never taken for a bad record.

import { sleep, systemClock } from '../../../../support/clock.js';
import { invariant } from '../../../../support/errors.js';
import type { OnChange } from '../../../../support/field-changes.js';
import type { Decoder } from '../format.js';
import { ValueError } from '../../../avro/errors.js';
import { generateDecoder, type DecodeRange } from '../../../avro/generated/decoder.js';
import { resolveOwnSchema, type AvroSettings } from './options.js';
import { compileReader } from '../../../avro/reader.js';
import { UnusableSchemaError } from './registry.js';
import type { Schema } from '../../../avro/schema.js';
import { isBare, messageReader, schemaIdOf } from './wire-format.js';

/** An `IdReader` decodes the messages that have one schema id. */
export interface IdReader {
  /** Throws for a bad record. */
  readonly read: (message: Buffer, onChange: OnChange) => unknown;
  /** Generates a decoder for what follows a message's header. An unusable schema has no such function. */
  readonly generate?: (usedFields: readonly string[] | undefined) => DecodeRange | undefined;
  readonly expiresAt: number;
}

export const CACHED_IDS_MAX = 1_000;
const CALLS_AT_ONCE = 8;
/** A replica of the registry may lag by this much behind a schema that was just registered. */
const REPLICA_LAG_MS = 250;
/** A missing id can still be imported, so its absence is cached only for this long. */
const UNUSABLE_FOR_MS = 60_000;

/** `IdReaders` caches the readers of the most recently used ids. All decoders of a format share it. */
export class IdReaders {
  readonly #settings: AvroSettings;
  /** The cache is ordered by last use. */
  readonly #cache = new Map<number, IdReader>();
  /**
   * Concurrent loads of an id are shared, since the partitions of a topic meet a new id at about the same
   * time.
   */
  readonly #loading = new Map<number, Promise<IdReader | undefined>>();
  #ownSchema: Schema | undefined;

  constructor(settings: AvroSettings) {
    this.#settings = settings;
  }

  cached(id: number): IdReader | undefined {
    return this.#cache.get(id);
  }

  /** Returns a reader for every id, even if there are more than the cache holds. */
  async fetch(ids: ReadonlySet<number>, onChange?: OnChange): Promise<Map<number, IdReader>> {
    const readers = new Map<number, IdReader>();
    const missing: number[] = [];
    for (const id of ids) {
      const cached = this.#cache.get(id);
      if (cached && cached.expiresAt > Date.now()) readers.set(id, cached);
      else missing.push(id);
    }

    const { own, registry } = this.#settings;
    if (own && missing.length > 0) this.#ownSchema ??= await resolveOwnSchema(own, registry);
    const unknown = await this.#load(missing, readers, onChange);
    if (unknown.length > 0) await sleep(systemClock, REPLICA_LAG_MS);
    for (const id of await this.#load(unknown, readers, onChange)) {
      readers.set(
        id,
        failingReader(
          `the registry has no schema with the id ${id}. Check that "registry" is the producer's.`,
        ),
      );
    }

    for (const [id, reader] of readers) this.#addToCache(id, reader);
    return readers;
  }

  /** Adds to `readers`, and returns the ids that the registry does not know. */
  async #load(
    ids: readonly number[],
    readers: Map<number, IdReader>,
    onChange?: OnChange,
  ): Promise<number[]> {
    for (let start = 0; start < ids.length; start += CALLS_AT_ONCE) {
      const loads = ids.slice(start, start + CALLS_AT_ONCE).map(async (id) => {
        const loading =
          this.#loading.get(id) ?? this.#readerOf(id, onChange).finally(() => this.#loading.delete(id));
        this.#loading.set(id, loading);
        const reader = await loading;
        if (reader) readers.set(id, reader);
      });
      await Promise.all(loads);
    }
    return ids.filter((id) => !readers.has(id));
  }

  async #readerOf(id: number, onChange?: OnChange): Promise<IdReader | undefined> {
    const { registry, subject, longs } = this.#settings;
    try {
      const text = await registry.schemaWithId(id, subject);
      if (!text) return undefined;
      const writer = await registry.parse(text, onChange);
      const reader = this.#ownSchema ?? writer;
      return {
        read: messageReader(writer, compileReader(writer, reader, longs)),
        generate: (usedFields) =>
          isBare(writer) ? undefined : generateDecoder(writer, reader, longs, usedFields),
        expiresAt: Infinity,
      };
    } catch (error) {
      if (!(error instanceof UnusableSchemaError)) throw error;
      return failingReader(`this was written with the schema ${id}, but ${error.message}`);
    }
  }

  #addToCache(id: number, reader: IdReader): void {
    this.#cache.delete(id);
    this.#cache.set(id, reader);
    for (const oldest of this.#cache.keys()) {
      if (this.#cache.size <= CACHED_IDS_MAX) break;
      this.#cache.delete(oldest);
    }
  }
}

export class AvroDecoder<T> implements Decoder<T> {
  readonly #readers: IdReaders;
  readonly #onChange: OnChange;
  #ofBatch = new Map<number, IdReader>();

  constructor(readers: IdReaders, onChange: OnChange) {
    this.#onChange = onChange;
    this.#readers = readers;
  }

  async prepare(messages: readonly Buffer[]): Promise<void> {
    const ids = new Set<number>();
    for (const message of messages) {
      const id = schemaIdOf(message);
      if (id !== undefined) ids.add(id);
    }
    this.#ofBatch = await this.#readers.fetch(ids, this.#onChange);
  }

  decode(message: Buffer): T {
    const id = schemaIdOf(message);
    if (id === undefined) {
      throw new Error(
        "this does not start with a zero and a schema's id, as Avro with a registry does. Check the format.",
      );
    }
    const reader = this.#ofBatch.get(id);
    invariant(reader, 'a message is decoded that was not prepared');
    try {
      return reader.read(message, this.#onChange) as T;
    } catch (error) {
      throw error instanceof ValueError
        ? new Error(`in Avro with the schema ${id}, ${error.describe()}`)
        : error;
    }
  }
}

function failingReader(problem: string): IdReader {
  const read = (): never => {
    throw new Error(problem);
  };
  return { read, expiresAt: Date.now() + UNUSABLE_FOR_MS };
}
