// Lists the objects and uploads of one bucket, and hides how S3 implementations differ. Keys are full keys,
// in any order.
import {
  ListMultipartUploadsCommand,
  ListObjectsV2Command,
  type _Object,
  type ListMultipartUploadsOutput,
  type ListMultipartUploadsRequest,
} from '@aws-sdk/client-s3';
import type { UnfinishedObject } from './object-store.js';
import type { S3Connection } from './s3-connection.js';

/** AWS reserves these suffixes for directory buckets and their access points. */
const DIRECTORY_BUCKET = /--xa?-s3$/;

export class S3Listing {
  readonly #connection: S3Connection;
  readonly #bucket: string;
  /** When it lists uploads, MinIO treats the prefix as a whole key. Without a prefix it lists all uploads. */
  #isMinio = false;

  constructor(connection: S3Connection, bucket: string) {
    this.#connection = connection;
    this.#bucket = bucket;
  }

  async *objects(prefix: string): AsyncIterable<_Object & { readonly Key: string }> {
    const query = {
      Bucket: this.#bucket,
      Prefix: this.#acceptedPrefix(prefix),
      // XML cannot carry most control characters, and turns a CR into an LF.
      EncodingType: 'url' as const,
    };
    let ContinuationToken: string | undefined;
    do {
      const page = await this.#connection.call(`list ${this.#pathOf(prefix)}`, (client, options) =>
        client.send(new ListObjectsV2Command({ ...query, ContinuationToken }), options),
      );
      for (const { Key: listed = '', ...object } of page.Contents ?? []) {
        // A server that does not encode keys leaves the field out.
        const Key = page.EncodingType === 'url' ? decodeURIComponent(listed.replaceAll('+', ' ')) : listed;
        if (Key !== '' && Key.startsWith(prefix)) yield { ...object, Key };
      }
      ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (ContinuationToken);
  }

  async *uploads(prefix: string): AsyncIterable<UnfinishedObject> {
    let markers: Pick<ListMultipartUploadsRequest, 'KeyMarker' | 'UploadIdMarker'> | undefined = {};
    while (markers) {
      const Prefix = this.#isMinio ? '' : this.#acceptedPrefix(prefix);
      const page: ListMultipartUploadsOutput = await this.#uploadsPage(prefix, { Prefix, ...markers });
      // The first response has just shown that the server is MinIO, so the listing is repeated without a
      // prefix.
      if (this.#isMinio && Prefix !== '') continue;

      for (const { Key, UploadId } of page.Uploads ?? []) {
        if (UploadId && Key?.startsWith(prefix)) yield { key: Key, id: UploadId };
      }
      const { IsTruncated, NextKeyMarker: KeyMarker, NextUploadIdMarker: UploadIdMarker } = page;
      markers = IsTruncated && (KeyMarker || UploadIdMarker) ? { KeyMarker, UploadIdMarker } : undefined;
    }
  }

  #uploadsPage(
    prefix: string,
    query: Omit<ListMultipartUploadsRequest, 'Bucket'>,
  ): Promise<ListMultipartUploadsOutput> {
    const command = new ListMultipartUploadsCommand({ Bucket: this.#bucket, ...query });
    command.middlewareStack.add(
      (next) => async (request) => {
        const result = await next(request);
        const { headers } = result.response as { headers: Record<string, string | undefined> };
        this.#isMinio ||= headers.server?.startsWith('MinIO') ?? false;
        return result;
      },
      { step: 'deserialize' },
    );
    return this.#connection.call(`list the uploads to ${this.#pathOf(prefix)}`, (client, options) =>
      client.send(command, options),
    );
  }

  /** A directory bucket refuses a prefix that does not end in a slash. */
  #acceptedPrefix(prefix: string): string {
    return DIRECTORY_BUCKET.test(this.#bucket) ? prefix.slice(0, prefix.lastIndexOf('/') + 1) : prefix;
  }

  #pathOf(key: string): string {
    return `s3://${this.#bucket}/${key}`;
  }
}
