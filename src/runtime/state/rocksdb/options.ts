// These functions derive each database's share of resources from the settings and the memory limit.
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Settings } from '../../../config/settings.js';
import { toBytes } from '../../../config/spec/state-backend.js';

const KB = 1024;
const MB = 1024 * KB;
const FOLDER_PREFIX = 'streamjob-rocksdb-';

/** The block cache, the write buffers and the indexes of open files each get this much of the limit. */
const PART_OF_LIMIT = 1 / 8;
export const ROCKSDB_PART_OF_LIMIT = 3 * PART_OF_LIMIT;
/** The index and the filter of a full file take about this much memory. */
const OPEN_FILE_BYTES = MB / 2;

export interface RocksDbOptions {
  /** Each working folder's path begins with this. */
  readonly folderPrefix: string;
  /** The block cache is shared by the whole process. */
  readonly blockCacheBytes: number;
  readonly writeBufferBytes: number;
  readonly writeBufferCount: number;
  readonly backgroundJobs: number;
  readonly maxOpenFiles: number;
  readonly writeBackBytes: number;
}

/** A slot's databases share these resources. */
export interface RocksDbResources {
  /** `limitBytes` is the TaskManager's memory limit. */
  readonly limitBytes?: number | undefined;
  readonly slots: number;
  /** The tag distinguishes the folders of this slot's thread from all others. */
  readonly threadTag: string;
}

type BackendSettings = Partial<Settings['stateBackend']>;

export function rocksDbOptions(
  settings: BackendSettings = {},
  { limitBytes, slots, threadTag }: RocksDbResources = { slots: 1, threadTag: '' },
  keyedSteps = 1,
): RocksDbOptions {
  const { writeBufferCount = 2, backgroundJobs = 2 } = settings;
  const databases = slots * keyedSteps;
  const part = limitBytes && limitBytes * PART_OF_LIMIT;
  // RocksDB holds on to the buffer that it flushed last.
  const bufferBytes = (part ?? 192 * MB) / databases / (writeBufferCount + 1);
  const writeBackBytes = Math.min((limitBytes ?? Infinity) / slots / 16, 128 * MB);
  const openFiles = (part ?? Infinity) / databases / OPEN_FILE_BYTES;
  return {
    folderPrefix: folderPrefixOf(settings, threadTag),
    blockCacheBytes: bytesOf(settings.blockCacheSize, part ?? 128 * MB),
    writeBufferBytes: bytesOf(settings.writeBufferSize, clamp(bufferBytes, 64 * KB, 64 * MB)),
    writeBufferCount,
    backgroundJobs,
    maxOpenFiles: settings.maxOpenFiles ?? Math.floor(clamp(openFiles, 128, 1024)),
    writeBackBytes: bytesOf(settings.writeBackCacheSize, writeBackBytes) / keyedSteps,
  };
}

export function folderPrefixOf({ localPath = tmpdir() }: BackendSettings, threadTag: string): string {
  return join(resolve(localPath), FOLDER_PREFIX + threadTag);
}

export function isWorkingFolder(name: string): boolean {
  return name.startsWith(FOLDER_PREFIX);
}

function bytesOf(size: string | undefined, fallback: number): number {
  return size === undefined ? Math.floor(fallback) : toBytes(size);
}

function clamp(value: number, min: number, max: number): number {
  return Math.max(min, Math.min(max, value));
}
