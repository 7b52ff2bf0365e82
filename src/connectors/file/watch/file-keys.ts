// A watched file has a key, which decides its subtask. The key stays the same when the file grows or is
// renamed, copied or compressed, so the subtask that has read a log is the one that finds it again. Distinct
// files may share a key.
import { crc32 } from 'node:zlib';
import { isS3Path } from '../../../storage/stores/open.js';
import { joinChunks, withListedFile, type TextFile } from '../file-bytes.js';
import type { FileSourceOptions } from '../source-options.js';
import { isUnchanged, type FileSystem, type InputFile } from '../systems/file-system.js';

const KEY_BYTES_MAX = 16 * 1024;

export interface FileKey {
  readonly key: string;
  /** `isFinal` is false while the last line of the key has no line break, and so may still grow. */
  readonly isFinal: boolean;
  readonly gzip: boolean;
}

/**
 * Returns the path of a log before its rotation: `app.log` for `app.log.1`, `app.log-20260131` or
 * `app.log.2.gz`.
 */
export function unrotatedPath(path: string): string {
  return path.replace(/\.gz$/, '').replace(/(\.[a-z]+)[._-]\d[\d._T-]*$/i, '$1');
}

/**
 * The key is a checksum of the lines down to the first record, which spreads files with one header over the subtasks.
 * In S3 it is the unrotated name, since each subtask would otherwise fetch the top of every object.
 */
export class FileKeys {
  readonly #system: FileSystem;
  readonly #isByName: boolean;
  readonly #lineCount: number;
  #known = new Map<string, { readonly file: InputFile; readonly key: Promise<FileKey | undefined> }>();
  #knownBefore = this.#known;

  constructor(system: FileSystem, { path, format, headerLine, columns }: FileSourceOptions) {
    this.#system = system;
    this.#isByName = isS3Path(path);
    this.#lineCount = 1 + (format === 'csv' ? (headerLine ?? (columns ? 0 : 1)) : 0);
  }

  /** Returns false for a key that was computed with other options. */
  isCurrent(key: string | undefined): boolean {
    return key !== undefined && (this.#isByName || key.startsWith(`${this.#lineCount}:`));
  }

  /** `none` is a key that no file has, for a split whose file cannot be found. */
  get none(): string {
    return `${this.#lineCount}:none`;
  }

  /** Evicts the keys that have not been requested since the last call. */
  evictUnused(): void {
    [this.#knownBefore, this.#known] = [this.#known, new Map()];
  }

  /** Returns undefined for a file that has no record yet. */
  async ofListed(file: InputFile): Promise<FileKey | undefined> {
    if (file.size === 0) return undefined;
    if (this.#isByName) return keyByName(file);
    const known = this.#known.get(file.path) ?? this.#knownBefore.get(file.path);
    const key =
      known && isUnchanged(known.file, file)
        ? known.key
        : withListedFile(this.#system, file, (text) => this.ofOpen(text));
    this.#known.set(file.path, { file, key });
    return key.catch((error: unknown) => {
      this.#known.delete(file.path);
      this.#knownBefore.delete(file.path);
      throw error;
    });
  }

  async ofOpen(file: TextFile): Promise<FileKey | undefined> {
    if (this.#isByName) return keyByName(file.info);
    const head = await joinChunks(file.text({ start: 0, end: KEY_BYTES_MAX }));
    const lines = head.toString('latin1').split(/\r\n|\r|\n/, this.#lineCount + 1);
    const isFinal = lines.length > this.#lineCount || head.length === KEY_BYTES_MAX;
    if (!isFinal && !lines[this.#lineCount - 1]) return undefined;
    const crc = crc32(lines.slice(0, this.#lineCount).join('\n'));
    return { key: `${this.#lineCount}:${crc}`, isFinal, gzip: file.gzip };
  }
}

function keyByName({ path }: InputFile): FileKey {
  return { key: String(crc32(unrotatedPath(path))), isFinal: true, gzip: path.endsWith('.gz') };
}
