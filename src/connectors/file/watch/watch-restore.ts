// Assigns keys to restored splits that come from release 0.1.0, or from a source that did not watch or had
// other options.
import { unrotatedPath, type FileKeys } from './file-keys.js';
import { pathOf, type FilePosition, type FileSplit } from '../file-splits.js';
import { stampOf, type FileSystem, type InputFile } from '../systems/file-system.js';

interface Input {
  readonly system: FileSystem;
  readonly keys: FileKeys;
  readonly files: readonly InputFile[];
}

export async function withKeys(splits: readonly FileSplit[], input: Input): Promise<readonly FileSplit[]> {
  const { keys } = input;
  if (splits.every(({ position }) => keys.isCurrent(position.key))) return splits;

  const fileOf = fileFinder(splits, input);
  const keyed: FileSplit[] = [];
  for (const split of splits) {
    const file = await fileOf(split);
    const key = file ? (await keys.ofListed(file))?.key : keys.none;
    // A file that has no record yet is found again when it has one.
    if (key === undefined) continue;
    const position = split.position.version === undefined ? upgraded(split, file) : split.position;
    keyed.push({ ...split, position: { isComplete: true, ...position, key } });
  }
  return keyed;
}

/**
 * Release 0.1.0 identified a file by its name and size. A position without a version is compared again, which
 * warns.
 */
function upgraded(split: FileSplit, file: InputFile | undefined): FilePosition {
  const { position, done } = split;
  const isSame = file?.size === position.size && file.path === pathOf(split);
  return {
    ...position,
    ...(isSame ? stampOf(file) : { fileId: file?.fileId }),
    reached: done ? 'end' : undefined,
  };
}

/**
 * Returns a function that finds a split's most likely file. A file that is smaller than the position says
 * never matches.
 */
function fileFinder(
  splits: readonly FileSplit[],
  { system, files }: Input,
): (split: FileSplit) => Promise<InputFile | undefined> {
  const byPath = new Map(files.map((file) => [file.path, file]));
  const byFileId = new Map(files.map((file) => [file.fileId, file]));
  const known = new Set(splits.map(pathOf));
  const hasOlderLogs = new Set([...known].filter((path) => path !== unrotatedPath(path)).map(unrotatedPath));
  const rotated = files.filter(({ path }) => !known.has(path) && !hasOlderLogs.has(unrotatedPath(path)));
  const oldestRotated = new Map(
    rotated.sort((a, b) => b.modifiedMs - a.modifiedMs).map((file) => [unrotatedPath(file.path), file]),
  );

  return async (split) => {
    const { fileId, size, path } = split.position;
    const candidates = [
      fileId === undefined ? undefined : byFileId.get(fileId),
      // A file that was rotated to a name outside the pattern is not listed.
      byPath.get(pathOf(split)) ?? (path === undefined ? undefined : await system.stat(path)),
      oldestRotated.get(pathOf(split)),
    ];
    return candidates.find((entry): entry is InputFile => entry?.kind === 'file' && entry.size >= size);
  };
}
