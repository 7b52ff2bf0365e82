// This file reaches the real S3 server of the end-to-end tests with the plain SDK, bypassing the code under
// test.
import { randomBytes } from 'node:crypto';
import {
  CreateBucketCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  ListMultipartUploadsCommand,
  paginateListObjectsV2,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';

export const S3_KEYS = { AWS_ACCESS_KEY_ID: 'test', AWS_SECRET_ACCESS_KEY: 'test-secret' };

export function s3Endpoint(): string {
  const endpoint = process.env.STREAMJOB_TEST_S3_ENDPOINT;
  if (!endpoint)
    throw new Error('STREAMJOB_TEST_S3_ENDPOINT is not set. Run these tests with `npm run test:e2e`.');
  return endpoint;
}

/** Returns the environment variables with which a process reaches the server. */
export function s3Environment(): Record<string, string> {
  return { ...S3_KEYS, AWS_ENDPOINT_URL_S3: s3Endpoint(), AWS_EC2_METADATA_DISABLED: 'true' };
}

let sharedClient: S3Client | undefined;

function client(): S3Client {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  return (sharedClient ??= new S3Client({
    endpoint: s3Endpoint(),
    region: 'us-east-1',
    forcePathStyle: true,
    credentials: { accessKeyId: S3_KEYS.AWS_ACCESS_KEY_ID, secretAccessKey: S3_KEYS.AWS_SECRET_ACCESS_KEY },
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  }));
}

export async function createBucket(): Promise<string> {
  const Bucket = `test-${randomBytes(6).toString('hex')}`;
  await client().send(new CreateBucketCommand({ Bucket }));
  return Bucket;
}

export async function putObject(Bucket: string, Key: string, Body: string | Uint8Array): Promise<void> {
  await client().send(new PutObjectCommand({ Bucket, Key, Body: Buffer.from(Body) }));
}

export async function deleteObject(Bucket: string, Key: string): Promise<void> {
  await client().send(new DeleteObjectCommand({ Bucket, Key }));
}

export async function listKeys(Bucket: string, Prefix = ''): Promise<string[]> {
  const keys = [];
  for await (const page of paginateListObjectsV2({ client: client() }, { Bucket, Prefix })) {
    keys.push(...(page.Contents ?? []).map(({ Key }) => Key!));
  }
  return keys;
}

/** Returns the keys of the first thousand uncompleted multipart uploads. */
export async function listUploads(Bucket: string, Prefix = ''): Promise<string[]> {
  const { Uploads = [] } = await client().send(new ListMultipartUploadsCommand({ Bucket, Prefix }));
  return Uploads.map(({ Key }) => Key!);
}

export async function readObject(Bucket: string, Key: string): Promise<string> {
  const { Body } = await client().send(new GetObjectCommand({ Bucket, Key }));
  return Body!.transformToString();
}

/** Returns the lines of every object under a prefix, in key order. */
export async function readLines(bucket: string, prefix: string): Promise<string[]> {
  let text = '';
  for (const key of await listKeys(bucket, prefix)) text += await readObject(bucket, key);
  return text.split('\n').slice(0, -1);
}
