// A job's storage path holds all that the job needs to continue: the log, checkpoints, savepoints and
// heartbeats. This file alone builds and parses their keys. Only a key that it can parse is ever deleted.
import { invariant } from '../support/errors.js';

export const LOG_PREFIX = 'log/';
export const HEARTBEATS_PREFIX = 'heartbeats/';
export const CHECKPOINTS_PREFIX = 'checkpoints/chk-';
export const SAVEPOINTS_PREFIX = 'savepoints/savepoint-';
export const SHARED_FOLDER = 'shared';
export const SHARED_PREFIX = `${SHARED_FOLDER}/`;
export const STAGING_FOLDER = 'staging';
export const CLAIM_KEY = '_claim';
/** The condition check writes this key. Under a storage path, only release 0.1.0 does so. */
export const CONDITION_CHECK_KEY = '_probe';
export const SAVEPOINTS_FOLDER = 'savepoints';
/** The job lists these folders and deletes from them, so nothing else belongs in them. */
export const WORKING_FOLDERS = ['log', 'heartbeats', 'checkpoints', SHARED_FOLDER, STAGING_FOLDER] as const;

/** Record numbers are padded to the width of any safe integer, so that key order is number order. */
const RECORD_DIGITS = 16;
const JOB_TAG_DIGITS = 8;

/**
 * Each epoch has its own block of checkpoint ids, so no two leaders ever use the same id. Blocks are numbered
 * one after another, because the epoch's own number grows with the log and would soon push the ids past the
 * safe integers.
 */
const IDS_PER_EPOCH = 1_000_000_000;

export function recordKey(number: number): string {
  return LOG_PREFIX + String(number).padStart(RECORD_DIGITS, '0');
}

export function heartbeatKey(epoch: number): string {
  return `${HEARTBEATS_PREFIX}${epoch}`;
}

/** Returns the start of the next epoch's block of ids. No checkpoint has this id itself. */
export function nextIdBlock(checkpointId: number): number {
  return (Math.floor(checkpointId / IDS_PER_EPOCH) + 1) * IDS_PER_EPOCH;
}

export function nextCheckpointId(checkpointId: number): number {
  const next = checkpointId + 1;
  invariant(next % IDS_PER_EPOCH !== 0, 'this JobManager has used up its checkpoint ids; start a new one');
  return next;
}

export function checkpointFolder(checkpointId: number): string {
  return `${CHECKPOINTS_PREFIX}${checkpointId}`;
}

/** The folder's name includes the job's id, so another job's savepoint that is copied here is left alone. */
export function savepointFolder(jobId: string, number: number): string {
  return `${SAVEPOINTS_PREFIX}${jobId.slice(-JOB_TAG_DIGITS)}-${number}`;
}

export function metadataKey(folder: string): string {
  return keyIn(folder, '_metadata');
}

export function keyIn(folder: string, name: string): string {
  return folder === '' ? name : `${folder}/${name}`;
}

/** Returns the name, within the snapshot's folder, of the file with one subtask's keyed state. */
export function keyedStateFile(stepId: number, subtask: number): string {
  return `keyed-${stepId}-${subtask}.state`;
}

/** Returns the name, within the snapshot's folder, of the file with the records in flight to one subtask. */
export function inFlightFile(stepId: number, subtask: number): string {
  return `in-flight-${stepId}-${subtask}.state`;
}

/** A `StateOwner` is the subtask whose keyed state a file holds. */
export interface StateOwner {
  readonly stepId: number;
  readonly subtask: number;
}

/** The name starts with the id of the checkpoint that uploads the file, so no name is ever written twice. */
export function rocksDbFile(checkpointId: number, owner: StateOwner, localName: string): string {
  return `rocksdb-${checkpointId}-${owner.stepId}-${owner.subtask}-${localName}`;
}

const ROCKSDB_FILE = String.raw`rocksdb-([1-9]\d{9,})-\d+-\d+-(?:\d+\.sst|\d+\.blob|MANIFEST-\d+|OPTIONS-\d+)`;
const SNAPSHOT_FILES = ['_metadata', String.raw`(?:keyed|in-flight)-\d+-\d+\.state`, ROCKSDB_FILE].join('|');
const CHECKPOINT_KEY = new RegExp(String.raw`^checkpoints/chk-([1-9]\d{9,})/(?:${SNAPSHOT_FILES})$`);
const SAVEPOINT_KEY = new RegExp(String.raw`^savepoints/savepoint-\w+-([1-9]\d*)/(?:${SNAPSHOT_FILES})$`);
const SHARED_KEY = new RegExp(`^${SHARED_PREFIX}${ROCKSDB_FILE}$`);

// The parsers below return undefined for a key that StreamJob never writes, and nothing deletes such a file.

export function recordNumberIn(key: string): number | undefined {
  return numberIn(/^log\/(\d{16})$/, key);
}

export function heartbeatEpochIn(key: string): number | undefined {
  return numberIn(/^heartbeats\/([1-9]\d*)$/, key);
}

export function checkpointIdIn(key: string): number | undefined {
  return numberIn(CHECKPOINT_KEY, key);
}

/** Returns the id of the checkpoint that uploaded a shared file. */
export function uploaderIdIn(key: string): number | undefined {
  return numberIn(SHARED_KEY, key);
}

export function savepointNumberIn(key: string, jobId: string): number | undefined {
  const number = numberIn(SAVEPOINT_KEY, key);
  return number !== undefined && key.startsWith(`${savepointFolder(jobId, number)}/`) ? number : undefined;
}

function numberIn(pattern: RegExp, key: string): number | undefined {
  const digits = pattern.exec(key)?.[1];
  return digits === undefined ? undefined : Number(digits);
}
