import type { StorageAccess } from '../../../config/settings.js';
import { openStore, remoteRootOf } from '../../../storage/stores/open.js';
import { disk } from './disk.js';
import type { FileSystem } from './file-system.js';
import { RemoteFiles } from './remote.js';

/** The file system that a normalized path lies in. */
export async function openFileSystem(path: string, { s3, hdfs }: StorageAccess): Promise<FileSystem> {
  const root = remoteRootOf(path);
  return root === undefined ? disk : new RemoteFiles(await openStore(root, { s3, hdfs }));
}
