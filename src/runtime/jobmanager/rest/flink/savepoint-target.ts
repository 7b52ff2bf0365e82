// Limits where a caller may have a savepoint written. A savepoint holds all of the job's state and is written
// with the job's credentials, while the caller needs only `kubectl port-forward`.
import { stat } from 'node:fs/promises';
import { dirname, isAbsolute } from 'node:path';
import { HDFS_TOKEN_VARIABLE } from '../../../../config/spec/hdfs-fields.js';
import type { Launch } from '../../../../config/launch.js';
import { SAVEPOINTS_FOLDER, WORKING_FOLDERS } from '../../../../storage/layout.js';
import { isHdfsPath } from '../../../../storage/stores/hdfs-path.js';
import { isS3Path, normalizePath, remoteRootOf } from '../../../../storage/stores/open.js';
import { InputError } from '../../../../support/errors.js';

/** Returns the normalized folder, or undefined if the job's own savepoints go there anyway. */
export async function checkTarget({ settings, owner }: Launch, given: string): Promise<string | undefined> {
  const invalid = (reason: string): InputError =>
    new InputError(`Cannot write a savepoint to ${given}: ${reason}`);
  if (!isAbsolute(given) && !/^[a-z][a-z\d+.-]+:\//i.test(given)) {
    throw invalid(
      "the job does not know the caller's working directory. Give an absolute path or an s3:// one, or one in HDFS.",
    );
  }
  const target = normalizePath(given);
  const storage = normalizePath(settings.storage.path);
  const ownFolder = (name: string): string => normalizePath(`${storage}/${name}`);
  if (target === ownFolder(SAVEPOINTS_FOLDER)) return undefined;
  if (WORKING_FOLDERS.some((name) => liesIn(target, ownFolder(name)))) {
    throw invalid('the job keeps its own files there. Choose another folder.');
  }
  const namesOtherHost = /^s?webhdfs:/.test(target) && remoteRootOf(target) !== remoteRootOf(storage);
  if (namesOtherHost && process.env[HDFS_TOKEN_VARIABLE]) {
    throw invalid("that host would be sent the job's delegation token. Use the HDFS of the job's settings.");
  }
  const isLocalRun = owner.process !== undefined;
  if (!isLocalRun && (await mediumOf(target)) !== (await mediumOf(storage))) {
    const medium = isS3Path(storage) ? 'in the bucket' : `on the ${isHdfsPath(storage) ? 'HDFS' : 'volume'}`;
    throw invalid(`on a cluster it must lie ${medium} of storage.path (${storage}). Copy it on from there.`);
  }
  return target;
}

function liesIn(path: string, folder: string): boolean {
  return path.startsWith(folder) && /^([/\\]|$)/.test(path.slice(folder.length));
}

/** Returns the bucket, the HDFS or the device that a folder is on, or would be created on. */
async function mediumOf(path: string): Promise<string | number | undefined> {
  const remote = remoteRootOf(path);
  if (remote !== undefined) return remote;
  const found = await stat(path).catch(() => undefined);
  return found || dirname(path) === path ? found?.dev : mediumOf(dirname(path));
}
