// The one place that names what lies under a job's storage path.
import { invariant } from '../support/errors.js';

export const LOG_PREFIX = 'log/';
export const HEARTBEATS_PREFIX = 'heartbeats/';
export const CHECKPOINTS_PREFIX = 'checkpoints/chk-';
export const SAVEPOINTS_PREFIX = 'savepoints/savepoint-';
export const PROBE_KEY = '_probe';

/** Enough for any safe integer, so that key order is number order. */
const RECORD_DIGITS = 16;
const JOB_TAG_DIGITS = 8;

/**
 * Each epoch has its own block of checkpoint ids, so no two leaders ever use the same one. Blocks are
 * counted, since an epoch's own number grows with the log and would soon pass the safe integers.
 */
const IDS_PER_EPOCH = 1_000_000_000;

export function recordKey(number: number): string {
  return LOG_PREFIX + String(number).padStart(RECORD_DIGITS, '0');
}

export function heartbeatKey(epoch: number): string {
  return `${HEARTBEATS_PREFIX}${epoch}`;
}

/** Where the next epoch's block begins. No checkpoint has this id itself. */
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

/** The job's id is in the name, so another job's savepoint that is put here is never taken for ours. */
export function savepointFolder(jobId: string, number: number): string {
  return `${SAVEPOINTS_PREFIX}${jobId.slice(-JOB_TAG_DIGITS)}-${number}`;
}

export function metadataKey(folder: string): string {
  return keyIn(folder, '_metadata');
}

export function keyIn(folder: string, name: string): string {
  return folder === '' ? name : `${folder}/${name}`;
}

/** The name, within its snapshot's folder, of one subtask's keyed state for one step. */
export function keyedStateFile(stepId: number, subtask: number): string {
  return `keyed-${stepId}-${subtask}.state`;
}

// Each of these gives undefined for a name that we never write, and nothing deletes such a file.

export function recordNumberIn(key: string): number | undefined {
  return numberIn(/^log\/(\d{16})$/, key);
}

export function heartbeatEpochIn(key: string): number | undefined {
  return numberIn(/^heartbeats\/([1-9]\d*)$/, key);
}

export function checkpointIdIn(key: string): number | undefined {
  return numberIn(/^checkpoints\/chk-([1-9]\d{9,})\/(?:_metadata|keyed-\d+-\d+\.state)$/, key);
}

export function savepointNumberIn(key: string, jobId: string): number | undefined {
  const number = numberIn(/^savepoints\/savepoint-\w+-([1-9]\d*)\/(?:_metadata|keyed-\d+-\d+\.state)$/, key);
  return number !== undefined && key.startsWith(`${savepointFolder(jobId, number)}/`) ? number : undefined;
}

function numberIn(pattern: RegExp, key: string): number | undefined {
  const digits = pattern.exec(key)?.[1];
  return digits === undefined ? undefined : Number(digits);
}
