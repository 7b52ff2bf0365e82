// Gives keys to the splits of a snapshot that the first release took, or a source that did not watch or had other options.
import type { FileKeys } from './file-keys.js';
import { pathOf, type FileSplit } from './file-splits.js';
import { stampOf, type FileSystem, type InputFile } from './systems/file-system.js';

interface Input {
  readonly system: FileSystem;
  readonly keys: FileKeys;
  readonly files: readonly InputFile[];
}

export async function withKeys(
  splits: readonly FileSplit[],
  { system, keys, files }: Input,
): Promise<readonly FileSplit[]> {
  if (splits.every(({ position }) => keys.isCurrent(position.key))) return splits;

  const byPath = new Map(files.map((file) => [file.path, file]));
  const byFileId = new Map(files.map((file) => [file.fileId, file]));
  const keyed: FileSplit[] = [];
  for (const split of splits) {
    const { position, done } = split;
    const { fileId, version, size } = position;
    const listed = (fileId === undefined ? undefined : byFileId.get(fileId)) ?? byPath.get(pathOf(split));
    // A file that was rotated to a name outside the pattern is not listed.
    const entry = listed ?? (position.path === undefined ? undefined : await system.stat(position.path));
    const file = entry?.kind === 'file' && entry.size >= size ? entry : undefined;
    const key = file ? (await keys.ofListed(file))?.key : keys.none;
    // A file that has no record yet is found again when it has one.
    if (key === undefined) continue;

    // The first release knew a file by its name and size, so the file that has them now is taken for it.
    const isByName = version === undefined && file !== undefined;
    const stamp = !isByName ? {} : file.size === size ? stampOf(file) : { fileId: file.fileId };
    const reached = position.reached ?? (done && version === undefined ? 'end' : undefined);
    keyed.push({ ...split, position: { isComplete: true, ...position, ...stamp, key, reached } });
  }
  return keyed;
}
