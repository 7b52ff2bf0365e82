import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Settings, StorageAccess } from '../../config/settings.js';
import { InputError, messageOf } from '../../support/errors.js';
import { DiskStore } from './disk-store.js';
import { formatHdfsPath, isHdfsPath, parseHdfsPath } from './hdfs-path.js';
import type { ObjectStore } from './object-store.js';

const S3_SCHEME = 's3://';

/**
 * Opens a store without any request, so a missing bucket or wrong credentials show only at the first call.
 */
export async function openStore(path: string, { s3 = {}, hdfs = {} }: StorageAccess): Promise<ObjectStore> {
  const root = normalizePath(path);
  if (isHdfsPath(root)) {
    const { HdfsStore } = await import('./hdfs-store.js');
    return new HdfsStore(root, hdfs);
  }
  if (!isS3Path(root)) return new DiskStore(root);

  const { S3Store } = await import('./s3-store.js');
  const [bucket = '', ...folders] = root.slice(S3_SCHEME.length).split('/');
  return new S3Store(bucket, folders.join('/'), s3);
}

/**
 * Returns an `openStore` that caches its stores. A standby opens the same few paths at each poll, and each S3
 * store has its own connections.
 */
export function storeOpener(settings: Settings): (path: string) => Promise<ObjectStore> {
  const opened = new Map<string, Promise<ObjectStore>>();
  return (path) => {
    const store = opened.get(path) ?? openStore(path, settings.storage);
    opened.set(path, store);
    return store;
  };
}

/**
 * Returns the canonical form of a path: `s3://bucket/folder`, `hdfs://host/folder` or an absolute local path,
 * with no trailing slash.
 */
export function normalizePath(path: string): string {
  if (path.trim() === '') throw new InputError('The path is empty. Give a local path or s3://bucket/folder.');

  const scheme = /^([a-z][a-z0-9+.-]+):\//i.exec(path)?.[1]?.toLowerCase();
  if (scheme === undefined) return resolve(path);
  if (scheme === 'file') return normalizeFileUrl(path);
  if (scheme === 's3' || scheme === 's3a') return normalizeS3Url(path);
  if (isHdfsPath(path)) return formatHdfsPath(parseHdfsPath(path));
  throw new InputError(
    `Cannot use ${path}: ${scheme}:// is not supported. Give a local path or s3://bucket/folder, or a path in HDFS.`,
  );
}

/** `path` must be normalized. */
export function isS3Path(path: string): boolean {
  return path.startsWith(S3_SCHEME);
}

/**
 * Returns the path of the bucket or HDFS cluster that a normalized path lies in, or undefined for a local
 * path.
 */
export function remoteRootOf(path: string): string | undefined {
  return isS3Path(path) || isHdfsPath(path) ? path.split('/', 3).join('/') : undefined;
}

function normalizeFileUrl(url: string): string {
  try {
    // `?` and `#` are part of a name here, and start no query or fragment.
    return resolve(fileURLToPath(url.replace(/[?#]/g, encodeURIComponent)));
  } catch (error) {
    throw new InputError(
      `Cannot use ${url}: ${messageOf(error)}. Write it as file:///folder, with three slashes.`,
    );
  }
}

function normalizeS3Url(url: string): string {
  const location = /^s3a?:\/\/([\w.-]+(?:\/.*)?)$/is.exec(url)?.[1];
  if (location === undefined) {
    throw new InputError(`Cannot use ${url}: it names no valid bucket. Write it as s3://bucket/folder.`);
  }
  const names = location.split('/').filter((name) => name !== '');
  if (names.includes('.') || names.includes('..')) {
    throw new InputError(`Cannot use ${url}: S3 has no "." or ".." folders. Write the path out in full.`);
  }
  return S3_SCHEME + names.join('/');
}
