import {
  CompleteMultipartUploadCommand,
  GetObjectCommand,
  HeadObjectCommand,
  PutObjectCommand,
  type _Object,
  type HeadObjectOutput,
} from '@aws-sdk/client-s3';
import { encryptionOf, type S3Settings } from '../../config/settings.js';
import {
  ChangedError,
  NotFoundError,
  type ByteRange,
  type ObjectInfo,
  type ObjectStore,
  type StagedObject,
  type StagedWriter,
  type StoredEntry,
  type StoredObject,
  type UnfinishedObject,
  type Versions,
} from './object-store.js';
import { readBody, S3Connection, type S3Deadlines } from './s3-connection.js';
import { copyOnServer } from './s3-copy.js';
import { deleteObjects } from './s3-delete.js';
import { nameOf, statusOf, tolerate } from './s3-errors.js';
import { findExpiryRules } from './s3-lifecycle.js';
import { S3Listing } from './s3-listing.js';
import { abortUpload, MultipartWriter, type S3Object } from './s3-multipart.js';

/** Objects are read a piece at a time, so no connection stays open while a job is back-pressured. */
const READ_PIECE_BYTES = 8 * 1024 * 1024;
/** Some versions of SeaweedFS return a folder as an empty object with this ETag. */
const FOLDER_ETAG = '""';

interface Piece {
  readonly bytes: Uint8Array;
  readonly etag?: string;
}

export class S3Store implements ObjectStore {
  readonly #connection: S3Connection;
  readonly #listing: S3Listing;
  readonly #settings: S3Settings;
  readonly #bucket: string;
  /** `#folder` is '' or ends in a slash, which keeps `state/job` apart from `state/job-2`. */
  readonly #folder: string;

  readonly versions: Versions = {
    stat: async (key) => {
      const head = await this.#head(key);
      return head && entryOf(key, { ...head, Size: head.ContentLength });
    },
    entries: (folder, prefix) => this.#entries(folder === '' ? prefix : `${folder}/${prefix}`),
    read: ({ key, version }, range) => this.#read(key, range, version),
  };

  constructor(bucket: string, folder: string, settings: S3Settings, deadlines?: S3Deadlines) {
    this.#connection = new S3Connection(bucket, settings, deadlines);
    this.#listing = new S3Listing(this.#connection, bucket);
    this.#settings = settings;
    this.#bucket = bucket;
    this.#folder = folder === '' ? '' : `${folder}/`;
  }

  pathOf(key: string): string {
    const path = `s3://${this.#bucket}/${this.#folder}${key}`;
    return key === '' ? path.slice(0, -1) : path;
  }

  async get(key: string): Promise<Uint8Array> {
    return (await this.#getPiece(key)).bytes;
  }

  async *read(key: string, range?: ByteRange): AsyncIterable<Uint8Array> {
    const { start = 0, end = Infinity } = range ?? {};
    if (start >= end && (await this.#sizeOf(key)) === undefined) throw new NotFoundError(this.pathOf(key));
    yield* this.#read(key, { start, end });
  }

  async *list(prefix: string): AsyncIterable<ObjectInfo> {
    for await (const { key, size } of this.#entries(prefix)) {
      // Consoles mark a folder with an empty object whose key ends in a slash.
      if (key !== '' && !key.endsWith('/')) yield { key, size };
    }
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    const { path, address, encryption } = this.#object(key);
    await this.#connection.call(`write ${path}`, (client, options) =>
      client.send(new PutObjectCommand({ ...address, ...encryption, Body: bytes }), options),
    );
  }

  async create(key: string, bytes: Uint8Array): Promise<boolean> {
    const { path, address, encryption } = this.#object(key);
    const written = await this.#connection.call(`write ${path}`, (client, options) =>
      client
        .send(new PutObjectCommand({ ...address, ...encryption, Body: bytes, IfNoneMatch: '*' }), options)
        .catch(tolerate(412)),
    );
    return written !== undefined;
  }

  async upload(key: string, chunks: AsyncIterable<Uint8Array>): Promise<void> {
    const writer = new MultipartWriter(this.#connection, this.#object(key));
    try {
      for await (const chunk of chunks) await writer.write(chunk);
      const whole = writer.unsentWhole;
      await (whole ? this.put(key, whole) : this.publish(await writer.finish()));
    } catch (error) {
      // The first error is the one to report, and `listUnfinished` finds whatever is left.
      await writer.abort().catch(() => undefined);
      throw error;
    }
  }

  delete(keys: readonly string[]): Promise<void> {
    const fullKeys = keys.map((key) => this.#folder + key);
    return deleteObjects(this.#connection, this.#bucket, fullKeys);
  }

  stage(key: string): StagedWriter {
    return new MultipartWriter(this.#connection, this.#object(key));
  }

  async publish({ key, id, size, parts = [] }: StagedObject): Promise<void> {
    const { path, address } = this.#object(key);
    const MultipartUpload = { Parts: parts.map((ETag, index) => ({ ETag, PartNumber: index + 1 })) };
    const completed = await this.#connection.call(`publish ${path}`, (client, options) =>
      client
        .send(new CompleteMultipartUploadCommand({ ...address, UploadId: id, MultipartUpload }), options)
        .catch(tolerate('NoSuchUpload')),
    );
    if (!completed && (await this.#sizeOf(key)) !== size) throw new NotFoundError(path);
  }

  async *listUnfinished(prefix: string): AsyncIterable<UnfinishedObject> {
    for await (const { key, id } of this.#listing.uploads(this.#folder + prefix)) {
      yield { key: key.slice(this.#folder.length), id };
    }
  }

  discard({ key, id }: UnfinishedObject): Promise<void> {
    return abortUpload(this.#connection, this.#object(key), id);
  }

  async copyFrom(source: StoredObject, key: string, signal: AbortSignal): Promise<boolean> {
    const { store, size } = source;
    if (!(store instanceof S3Store) || store.#settings.endpoint !== this.#settings.endpoint) return false;
    const [from, to] = [store.#object(source.key), this.#object(key)];
    const isWhole = async (): Promise<boolean> => (await this.#sizeOf(key)) === size;
    return copyOnServer(this.#connection, { from, to, size, signal, isWhole });
  }

  expiryRules(): Promise<string[]> {
    return findExpiryRules(this.#connection, this.#bucket, this.#folder);
  }

  /** Every piece must have `version` or, if that is undefined, the version of the first piece. */
  async *#read(
    key: string,
    { start, end }: Required<ByteRange>,
    version?: string,
  ): AsyncIterable<Uint8Array> {
    let expected = version;
    for (let offset = start; offset < end; offset += READ_PIECE_BYTES) {
      const lastByte = Math.min(offset + READ_PIECE_BYTES, end) - 1;
      const { bytes, etag } = await this.#getPiece(key, `bytes=${offset}-${lastByte}`);
      if (bytes.length === 0) return;
      if (versionOf(etag) !== (expected ??= versionOf(etag))) throw new ChangedError(this.pathOf(key));
      yield bytes;
      if (bytes.length < READ_PIECE_BYTES) return;
    }
  }

  async *#entries(prefix: string): AsyncIterable<StoredEntry> {
    for await (const object of this.#listing.objects(this.#folder + prefix)) {
      yield entryOf(object.Key.slice(this.#folder.length), object);
    }
  }

  async #getPiece(key: string, Range?: string): Promise<Piece> {
    const { path, address } = this.#object(key);
    const piece = await this.#connection.call(
      `read ${path}`,
      async (client, options): Promise<Piece | undefined> => {
        try {
          const { Body, ETag } = await client.send(new GetObjectCommand({ ...address, Range }), options);
          const bytes = await readBody(Body);
          return ETag === FOLDER_ETAG ? undefined : { bytes, etag: ETag };
        } catch (error) {
          // Only `NoSuchKey` means that the object is absent. A proxy's bare 404 must not be read as "no
          // state".
          if (nameOf(error) === 'NoSuchKey') return undefined;
          const startsPastTheEnd = statusOf(error) === 416;
          if (startsPastTheEnd) return { bytes: new Uint8Array() };
          throw error;
        }
      },
    );
    if (!piece) throw new NotFoundError(path);
    return piece;
  }

  async #sizeOf(key: string): Promise<number | undefined> {
    return (await this.#head(key))?.ContentLength;
  }

  async #head(key: string): Promise<HeadObjectOutput | undefined> {
    const { path, address } = this.#object(key);
    const head = await this.#connection.call(`read ${path}`, async (client, options) => {
      const sendHead = (): Promise<HeadObjectOutput | undefined> =>
        client.send(new HeadObjectCommand(address), options).catch(tolerate(404));
      try {
        return await sendHead();
      } catch (error) {
        if (![400, 403].includes(statusOf(error) ?? 0)) throw error;
      }
      // The error response to a HEAD request has no body that gives its reason, so a GET request fetches one.
      const firstByte = new GetObjectCommand({ ...address, Range: 'bytes=0-0' });
      const response = await client.send(firstByte, options).catch(tolerate(404, 416));
      await readBody(response?.Body);
      return sendHead();
    });
    return head?.ETag === FOLDER_ETAG ? undefined : head;
  }

  #object(key: string): S3Object {
    const address = { Bucket: this.#bucket, Key: this.#folder + key };
    return { key, path: this.pathOf(key), address, encryption: encryptionFields(this.#settings) };
  }
}

function encryptionFields(settings: S3Settings): S3Object['encryption'] {
  const encryption = encryptionOf(settings);
  if (encryption === 'sse-kms') return { ServerSideEncryption: 'aws:kms', SSEKMSKeyId: settings.kmsKeyId };
  return encryption === 'sse-s3' ? { ServerSideEncryption: 'AES256' } : {};
}

function entryOf(key: string, { Size = 0, ETag, LastModified }: _Object): StoredEntry {
  return {
    kind: 'file',
    key,
    size: Size,
    version: versionOf(ETag),
    modifiedMs: LastModified?.getTime() ?? 0,
  };
}

/** Some servers put an ETag in quotes in a header, and not in a listing. */
function versionOf(etag = ''): string {
  return etag.replace(/^W\/|"/g, '');
}
