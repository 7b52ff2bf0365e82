// Copies an object within one S3 service, so that its bytes do not pass through this process.
import {
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  UploadPartCopyCommand,
  type CompletedPart,
} from '@aws-sdk/client-s3';
import { invariant } from '../../support/errors.js';
import type { S3Connection } from './s3-connection.js';
import { tolerate } from './s3-errors.js';
import { abortUpload, createUpload, type S3Object } from './s3-multipart.js';

/**
 * One request may copy 5 GB, but some servers send nothing until they are done, and would seem to be down.
 */
const PART_BYTES = 64 * 1024 * 1024;
const PARTS_AT_ONCE = 4;

/** These statuses mean that the server refuses the copy, though it may allow a read and a write. */
const unlessRefused = tolerate(400, 403, 404, 405, 501);

export interface S3Copy {
  readonly from: S3Object;
  readonly to: S3Object;
  readonly size: number;
  readonly signal: AbortSignal;
  /** Returns whether `to` exists with the full size. */
  readonly isWhole: () => Promise<boolean>;
}

/** Returns false if the server refuses. */
export async function copyOnServer(connection: S3Connection, copy: S3Copy): Promise<boolean> {
  if (copy.size > PART_BYTES) return copyInParts(connection, copy);
  const request = { ...copy.to.address, ...copy.to.encryption, CopySource: copySourceOf(copy.from) };
  const copied = await connection.call(actionOf(copy), (client, options) =>
    client.send(new CopyObjectCommand(request), options).catch(unlessRefused),
  );
  return copied !== undefined;
}

async function copyInParts(connection: S3Connection, copy: S3Copy): Promise<boolean> {
  const UploadId = await createUpload(connection, copy.to);
  const partCount = Math.ceil(copy.size / PART_BYTES);
  const Parts: CompletedPart[] = [];
  let isComplete = false;
  try {
    while (Parts.length < partCount) {
      copy.signal.throwIfAborted();
      const length = Math.min(PARTS_AT_ONCE, partCount - Parts.length);
      const numbers = Array.from({ length }, (_, index) => Parts.length + index + 1);
      // All parts must have ended before the upload is aborted, or S3 may keep them.
      const results = await Promise.allSettled(
        numbers.map((number) => copyPart(connection, copy, UploadId, number)),
      );
      for (const result of results) {
        if (result.status === 'rejected') throw result.reason;
        if (!result.value) return false;
        Parts.push(result.value);
      }
    }
    const request = { ...copy.to.address, UploadId, MultipartUpload: { Parts } };
    const completed = await connection.call(actionOf(copy), (client, options) =>
      client.send(new CompleteMultipartUploadCommand(request), options).catch(tolerate('NoSuchUpload')),
    );
    // The upload is also gone if an earlier try completed it, and the response was lost.
    isComplete = completed !== undefined || (await copy.isWhole());
    return isComplete;
  } finally {
    // The first error is the one to report, and `listUnfinished` finds whatever is left.
    if (!isComplete) await abortUpload(connection, copy.to, UploadId).catch(() => undefined);
  }
}

/** Returns undefined if the server refuses. */
async function copyPart(
  connection: S3Connection,
  copy: S3Copy,
  UploadId: string,
  PartNumber: number,
): Promise<CompletedPart | undefined> {
  const start = (PartNumber - 1) * PART_BYTES;
  const CopySourceRange = `bytes=${start}-${Math.min(start + PART_BYTES, copy.size) - 1}`;
  const CopySource = copySourceOf(copy.from);
  const request = { ...copy.to.address, UploadId, PartNumber, CopySource, CopySourceRange };
  const copied = await connection.call(actionOf(copy), (client, options) =>
    client.send(new UploadPartCopyCommand(request), options).catch(unlessRefused),
  );
  if (!copied) return undefined;
  const ETag = copied.CopyPartResult?.ETag;
  invariant(ETag, `S3 gave no ETag for a part of ${copy.to.path}`);
  return { ETag, PartNumber };
}

function copySourceOf({ address }: S3Object): string {
  return [address.Bucket, ...address.Key.split('/')].map(encodeURIComponent).join('/');
}

function actionOf({ from, to }: S3Copy): string {
  return `copy ${from.path} to ${to.path}`;
}
