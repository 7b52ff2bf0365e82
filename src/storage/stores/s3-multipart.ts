import {
  AbortMultipartUploadCommand,
  CreateMultipartUploadCommand,
  UploadPartCommand,
  type PutObjectRequest,
} from '@aws-sdk/client-s3';
import { invariant } from '../../support/errors.js';
import type { StagedObject, StagedWriter } from './object-store.js';
import type { S3Connection } from './s3-connection.js';
import { tolerate } from './s3-errors.js';

/** Every part but the last has this size, as some stores demand. */
const PART_BYTES = 8 * 1024 * 1024;
const PARTS_MAX = 10_000;
const FIRST_BUFFER_BYTES = 64 * 1024;

export interface S3Object {
  /** `key` is relative to the store. */
  readonly key: string;
  /** `path` is the full path, for messages. */
  readonly path: string;
  readonly address: { readonly Bucket: string; readonly Key: string };
  /** `encryption` is sent with each request that creates the object. */
  readonly encryption: Pick<PutObjectRequest, 'ServerSideEncryption' | 'SSEKMSKeyId'>;
}

/** Writes the parts of a multipart upload, holding one in memory, and leaves the upload uncompleted. */
export class MultipartWriter implements StagedWriter {
  readonly #connection: S3Connection;
  readonly #object: S3Object;
  readonly #etags: string[] = [];
  #uploadId: string | undefined;
  #buffer = Buffer.allocUnsafe(FIRST_BUFFER_BYTES);
  #bufferedBytes = 0;
  #size = 0;

  constructor(connection: S3Connection, object: S3Object) {
    this.#connection = connection;
    this.#object = object;
  }

  /**
   * Returns all bytes written so far, or undefined once they have outgrown the buffer and an upload has
   * begun.
   */
  get unsentWhole(): Uint8Array | undefined {
    return this.#uploadId === undefined ? this.#buffer.subarray(0, this.#bufferedBytes) : undefined;
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.#size += bytes.length;
    for (let offset = 0; offset < bytes.length;) {
      if (this.#bufferedBytes === PART_BYTES) await this.#sendPart();
      const piece = bytes.subarray(offset, offset + PART_BYTES - this.#bufferedBytes);
      this.#append(piece);
      offset += piece.length;
    }
  }

  async finish(): Promise<StagedObject> {
    const id = await this.#sendPart();
    return { key: this.#object.key, id, size: this.#size, parts: this.#etags };
  }

  async abort(): Promise<void> {
    if (this.#uploadId !== undefined) await abortUpload(this.#connection, this.#object, this.#uploadId);
  }

  #append(bytes: Uint8Array): void {
    const neededBytes = this.#bufferedBytes + bytes.length;
    if (neededBytes > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.min(PART_BYTES, neededBytes * 2));
      this.#buffer.copy(larger, 0, 0, this.#bufferedBytes);
      this.#buffer = larger;
    }
    this.#buffer.set(bytes, this.#bufferedBytes);
    this.#bufferedBytes = neededBytes;
  }

  /** Uploads the buffer as the next part, and returns the id of the upload. */
  async #sendPart(): Promise<string> {
    const { path, address } = this.#object;
    const PartNumber = this.#etags.length + 1;
    if (PartNumber > PARTS_MAX) throw new Error(`${path} is over the limit of 78 GiB for one object`);

    const UploadId = (this.#uploadId ??= await createUpload(this.#connection, this.#object));
    const Body = this.#buffer.subarray(0, this.#bufferedBytes);
    const { ETag } = await this.#connection.call(`write ${path}`, (client, options) =>
      client.send(new UploadPartCommand({ ...address, UploadId, PartNumber, Body }), options),
    );
    invariant(ETag, `S3 gave no ETag for a part of ${path}`);
    this.#etags.push(ETag);
    this.#bufferedBytes = 0;
    return UploadId;
  }
}

export async function createUpload(connection: S3Connection, object: S3Object): Promise<string> {
  const { path, address, encryption } = object;
  const { UploadId } = await connection.call(`write ${path}`, (client, options) =>
    client.send(new CreateMultipartUploadCommand({ ...address, ...encryption }), options),
  );
  invariant(UploadId, `S3 gave no upload id for ${path}`);
  return UploadId;
}

export async function abortUpload(
  connection: S3Connection,
  object: S3Object,
  UploadId: string,
): Promise<void> {
  await connection.call(`discard the upload of ${object.path}`, (client, options) =>
    client
      .send(new AbortMultipartUploadCommand({ ...object.address, UploadId }), options)
      .catch(tolerate('NoSuchUpload')),
  );
}
