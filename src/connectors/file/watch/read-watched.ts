import { ChangedError } from '../../../storage/stores/object-store.js';
import { show } from '../../../support/record-text.js';
import { placeOfLine } from '../../formats/rows.js';
import { openText, type TextFile } from '../file-bytes.js';
import type { ReadSettings } from '../detect-format.js';
import { FileKeys } from './file-keys.js';
import { continuesIn, pathOf, type FileSplit } from '../file-splits.js';
import { depthFor } from './match-files.js';
import { readRows, type FileBatch, type RowRules } from '../read-rows.js';
import { isUnchanged, stampOf, type FileSystem } from '../systems/file-system.js';

/**
 * Reads a split of a watched path up to its file's current end. If the path leads to a different file, the
 * read simply ends: the next listing finds where the rest has gone, or warns that it is lost.
 */
export async function* readWatchedFile(
  system: FileSystem,
  split: FileSplit,
  settings: ReadSettings,
): AsyncIterable<FileBatch> {
  let file: TextFile | undefined;
  try {
    file = await openText(system, pathOf(split));
    if (!file || !(await fits(file, split, new FileKeys(system, settings)))) return;

    const { origin, info } = file;
    const isComplete = split.position.isComplete === true && info.size === split.position.size;
    const onRestOfLine: RowRules['onRestOfLine'] = ({ text, line, defect }) => {
      if (text === '' && !defect) return;
      settings.warn(
        `${placeOfLine(origin, line)} had no line break when it was read, and has since been continued with ` +
          `${show(text)}, which is left out. Set "follow" to wait for the end of each line.`,
      );
    };
    const start = { ...split.position, ...stampOf(info), isComplete };
    yield* readRows(file, start, settings, { isComplete, onRestOfLine });
  } catch (error) {
    if (!(error instanceof ChangedError)) throw error;
  } finally {
    await file?.close();
  }
}

async function fits(file: TextFile, split: FileSplit, keys: FileKeys): Promise<boolean> {
  const { position } = split;
  if (isUnchanged(position, file.info)) return true;
  if (file.info.fileId !== position.fileId || (await keys.ofOpen(file))?.key !== position.key) return false;
  return continuesIn(file, position, depthFor(split, file.info));
}
