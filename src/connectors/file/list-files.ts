import { stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import type { ConnectorContext } from '../../api/connector.js';
import { isS3Path, openStore } from '../../storage/stores/open.js';
import { codeOf, InputError, messageOf } from '../../support/errors.js';

/** Every file's position is in each checkpoint. */
const FILES_MAX = 100_000;

export interface InputFile {
  readonly path: string;
  readonly size: number;
}

/** The file at a normalized path, or the visible files beneath it in the order of their names. */
export async function listFiles(path: string, s3: ConnectorContext['s3']): Promise<InputFile[]> {
  const size = isS3Path(path) ? await sizeOfObject(path, s3) : await sizeOfLocalFile(path);
  if (size !== undefined) return [{ path, size }];

  const store = await openStore(path, s3);
  const files: InputFile[] = [];
  for await (const { key, size } of store.list('')) {
    if (key.split('/').some(isHidden)) continue;
    if (files.push({ path: store.pathOf(key), size }) > FILES_MAX) {
      throw new InputError(
        `${path} holds over ${FILES_MAX} files, the limit. Merge them, or read a subfolder.`,
      );
    }
  }
  // S3 has no empty folders, so there this is most likely a slip in the path.
  if (files.length === 0 && isS3Path(path)) throw nothingAt(path);
  return files;
}

/** The folder that a store is opened on to reach a file, and the file's key in it. */
export function locate(path: string): { readonly folder: string; readonly key: string } {
  if (!isS3Path(path)) return { folder: dirname(path), key: basename(path) };
  const [bucket = '', ...names] = path.slice('s3://'.length).split('/');
  return { folder: `s3://${bucket}`, key: names.join('/') };
}

/** As in Hadoop and Flink, whose markers are named like `_SUCCESS`. */
function isHidden(name: string): boolean {
  return name.startsWith('.') || name.startsWith('_');
}

async function sizeOfObject(path: string, s3: ConnectorContext['s3']): Promise<number | undefined> {
  const { folder, key } = locate(path);
  if (key === '') return undefined;
  // A key sorts before all that start with it.
  for await (const first of (await openStore(folder, s3)).list(key)) {
    return first.key === key ? first.size : undefined;
  }
  return undefined;
}

/** Undefined for a folder. */
async function sizeOfLocalFile(path: string): Promise<number | undefined> {
  const stats = await stat(path).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') throw nothingAt(path);
    throw new InputError(`Cannot read ${path}: ${messageOf(error)}. Check the path and its permissions.`);
  });
  if (stats.isDirectory()) return undefined;
  if (stats.isFile()) return stats.size;
  throw new InputError(`${path} is a pipe or device, which cannot be read again. Save its data to a file.`);
}

function nothingAt(path: string): InputError {
  const advice = /[*?]/.test(path) ? 'Patterns are not expanded: name the folder.' : 'Check the path.';
  return new InputError(`There is no file or folder at ${path}. ${advice}`);
}
