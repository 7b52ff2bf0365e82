import { DeleteObjectCommand, DeleteObjectsCommand } from '@aws-sdk/client-s3';
import { InputError, messageOf } from '../../support/errors.js';
import type { S3Connection } from './s3-connection.js';
import { nameOf, statusOf, tolerate } from './s3-errors.js';

const KEYS_PER_BATCH = 1_000;
const SINGLE_DELETES_AT_ONCE = 16;

/**
 * Deletes objects by their full keys. Whatever a batch leaves is deleted one by one, since some stores reject
 * batches.
 */
export async function deleteObjects(
  connection: S3Connection,
  bucket: string,
  keys: readonly string[],
): Promise<void> {
  const errors: unknown[] = [];
  for (const batch of groupsOf(KEYS_PER_BATCH, keys)) {
    const left = await deleteBatch(connection, bucket, batch);
    for (const group of groupsOf(SINGLE_DELETES_AT_ONCE, left)) {
      await Promise.all(
        group.map((key) => deleteOne(connection, bucket, key).catch((error) => errors.push(error))),
      );
    }
  }
  if (errors.length === 0) return;

  const [cause] = errors;
  const message = `${errors.length} of ${keys.length} objects are left. ${messageOf(cause)}`;
  throw cause instanceof InputError ? new InputError(message, { cause }) : new Error(message, { cause });
}

/** Returns the keys that were not deleted. */
function deleteBatch(
  connection: S3Connection,
  Bucket: string,
  keys: readonly string[],
): Promise<readonly string[]> {
  const Delete = { Objects: keys.map((Key) => ({ Key })), Quiet: true };
  return connection.call(`delete from s3://${Bucket}`, async (client, options) => {
    try {
      const { Errors = [] } = await client.send(new DeleteObjectsCommand({ Bucket, Delete }), options);
      const failed = new Set(Errors.map(({ Key }) => Key));
      // An error that names none of these keys could be about any of them.
      const left = keys.filter((key) => failed.has(key));
      return left.length === failed.size ? left : keys;
    } catch (error) {
      const isOutage = [undefined, 429, 503].includes(statusOf(error));
      if (isOutage || nameOf(error) === 'NoSuchBucket') throw error;
      return keys;
    }
  });
}

async function deleteOne(connection: S3Connection, Bucket: string, Key: string): Promise<void> {
  await connection.call(`delete s3://${Bucket}/${Key}`, (client, options) =>
    client.send(new DeleteObjectCommand({ Bucket, Key }), options).catch(tolerate('NoSuchKey')),
  );
}

function* groupsOf<T>(size: number, items: readonly T[]): Iterable<readonly T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
