// The split enumerator of a source that does not watch. Its splits are the files that exist when the job
// first starts.
import { ChangedError } from '../../storage/stores/object-store.js';
import { InputError, messageOf } from '../../support/errors.js';
import { startsWith } from './checksum.js';
import { divideLargeFiles } from './divide-files.js';
import { withListedFile } from './file-bytes.js';
import { pathOf, readsToEnd, wholeFile, type FilePosition, type FileSplit } from './file-splits.js';
import { showPaths, warnOfSkipped } from './skipped-paths.js';
import { listFiles, secondNamesIn } from './list-files.js';
import type { SourceSettings } from './source-options.js';
import { isUnchanged, type FileSystem, type InputFile } from './systems/file-system.js';

/** A restore waits for the comparison, so after this time it reads only the end of each large file. */
const FULL_CHECKS_MS_MAX = 30_000;

export async function firstSplits(system: FileSystem, settings: SourceSettings): Promise<FileSplit[]> {
  const { files, skipped } = await listFiles(system, settings.path, 'nothing');
  for (const { error } of skipped) if (error) throw error;
  warnOfSkipped(skipped, settings.warn);
  const secondNames = [...secondNamesIn(files)].map(({ path }) => path);
  if (secondNames.length > 0) {
    settings.warn(
      `A file that has several names is read under each, here again as ${showPaths(secondNames)}. ` +
        'To read it once, remove the links or narrow the path.',
    );
  }
  const whole = files.map((file) => ({ file, split: wholeFile(file) }));
  return divideLargeFiles(whole, system, settings);
}

/**
 * Warns of input that a restored job will not read. The reader of an unfinished file compares that file
 * itself.
 */
export async function warnOfChanges(
  system: FileSystem,
  restored: readonly FileSplit[],
  { path, warn }: SourceSettings,
): Promise<void> {
  const { files } = await listFiles(system, path, 'path').catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
    warn(`Could not look for changes to the input: ${messageOf(error)}`);
    return { files: [] };
  });
  const known = new Map(restored.filter(readsToEnd).map((split) => [pathOf(split), split]));
  const advice = 'Set "watch" to read what comes later, or start over with another storage path.';
  const added = files.filter((file) => file.size > 0 && !known.has(file.path));
  const reason = `new since the job first started. ${advice}`;
  warnOfSkipped(
    added.map((file) => ({ path: file.path, reason })),
    warn,
  );

  const deadline = Date.now() + FULL_CHECKS_MS_MAX;
  const changed: string[] = [];
  for (const file of files) {
    const split = known.get(file.path);
    if (split?.done && (await hasChanged(system, file, split.position, deadline))) changed.push(file.path);
  }
  if (changed.length === 0) return;
  warn(
    `${showPaths(changed)} changed after the job had read to the end, and will not be read again. ${advice}`,
  );
}

async function hasChanged(
  system: FileSystem,
  file: InputFile,
  position: FilePosition,
  deadline: number,
): Promise<boolean> {
  const { checksum, size } = position;
  if (isUnchanged(position, file)) return false;
  if (file.size !== size || !checksum) return file.size !== size;
  const depth = Date.now() < deadline ? 'full' : 'quick';
  try {
    return !(await withListedFile(system, file, (text) => startsWith(text, checksum, depth)));
  } catch (error) {
    if (error instanceof InputError || error instanceof ChangedError) return true;
    throw error;
  }
}
