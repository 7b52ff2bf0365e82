// Reads a split of a source that does not watch. Its file must still start with what has been read of it.
import { ChangedError } from '../../storage/stores/object-store.js';
import { InputError } from '../../support/errors.js';
import { openText, type TextFile } from './file-bytes.js';
import type { ReadSettings } from './detect-format.js';
import { continuesIn, pathOf, readsToEnd, type FilePosition, type FileSplit } from './file-splits.js';
import { readRows, type FileBatch, type RowRules } from './read-rows.js';
import { showPath } from './systems/byte-names.js';
import { isUnchanged, stampOf, type FileSystem } from './systems/file-system.js';

/** A file that changes while it is read is opened and compared again, up to this many times in all. */
const OPENS_MAX = 5;

export async function* readFile(
  system: FileSystem,
  split: FileSplit,
  settings: ReadSettings,
): AsyncIterable<FileBatch> {
  const origin = showPath(pathOf(split));
  let { position } = split;
  const rules: RowRules = {
    isComplete: true,
    onRestOfLine({ text, line }) {
      if (text === '' && split.position.version !== undefined) return;
      throw changedFile(origin, `has changed in line ${line}`);
    },
  };

  for (let opens = 1; opens <= OPENS_MAX; opens++) {
    let file: TextFile | undefined;
    try {
      file = await openText(system, pathOf(split));
      if (!file) throw changedFile(origin, 'has been removed');
      await checkUnchanged(file, position, settings);
      for await (const batch of readRows(file, { ...position, ...stampOf(file.info) }, settings, rules)) {
        position = batch.position;
        yield batch;
      }
      if (!readsToEnd(split) || (position.reached === 'end' && !(await file.hasChanged()))) return;
    } catch (error) {
      if (!(error instanceof ChangedError)) throw error;
    } finally {
      await file?.close();
    }
  }
  if (!position.reached) throw changedFile(origin, 'has been changing');
  settings.warn(
    `${origin} is still being written, and is left out from line ${position.line} on. ` +
      'Set "watch" and "follow" to read a file as it grows.',
  );
}

async function checkUnchanged(
  file: TextFile,
  position: FilePosition,
  { warn, warnOnce }: ReadSettings,
): Promise<void> {
  const { origin, info } = file;
  const { size, offset, line, piece, version } = position;
  if (isUnchanged(position, info) || (version === undefined && info.size === size)) return;

  const isBegun = offset > 0 || piece !== undefined;
  if (isBegun && info.size < size) throw changedFile(origin, `has shrunk from ${size} bytes`);
  if (!(await continuesIn(file, position, 'full')))
    throw changedFile(origin, 'has been replaced or rewritten');
  if (info.version === version) return;

  const now = `${origin} has changed since the job found it, from ${size} to ${info.size} bytes.`;
  if (offset > 0 && !position.checksum) {
    warn(`${now} It is taken to have been appended to, and is continued from line ${line}.`);
  } else {
    warnOnce(
      info.size === size ? 'touched' : origin,
      `${now} It is the same before line ${line}, and is continued from there as it is now.`,
    );
  }
}

function changedFile(origin: string, how: string): InputError {
  return new InputError(
    `${origin} ${how} since the job found it, and is not read to its end. ` +
      'Put it back, or start over with another storage path.',
  );
}
