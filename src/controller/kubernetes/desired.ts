// From a resource's spec to the revision it asks for.
import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { resolveSettings } from '../../config/resolve.js';
import type { Settings } from '../../config/settings.js';
import { InputError } from '../../support/errors.js';
import type { Desired, Revision } from '../lifecycle/model.js';
import type { ConfigMapContent, StoredJob } from './api/objects.js';

const REVISION_NAME_LENGTH = 10;

/** Enough of a code ConfigMap to name a revision, without keeping its content in memory. */
export interface CodeSummary {
  readonly digest: string;
  readonly files: readonly string[];
}

export function summarizeCode({ data = {}, binaryData = {} }: ConfigMapContent): CodeSummary {
  return { digest: digestOf({ data, binaryData }), files: Object.keys({ ...data, ...binaryData }).sort() };
}

export function desiredOf(job: StoredJob, code: CodeSummary | undefined, defaultImage: string): Desired {
  let revision: Revision;
  try {
    const resolved = resolveSettings([
      { origin: 'spec', values: job.spec },
      { origin: 'operator', values: { image: defaultImage } },
    ]);
    checkStorageIsShared(resolved.settings);
    revision = { name: revisionName(job, code), ...resolved };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { kind: 'invalid', problem: { reason: 'InvalidSpec', message: error.message } };
  }

  const { configMap, entry } = revision.settings.job;
  if (configMap === undefined || code?.files.includes(posix.normalize(entry)))
    return { kind: 'revision', revision };
  if (!code) {
    const message = `spec.job.configMap: there is no ConfigMap ${configMap} in the namespace ${job.metadata.namespace}. Create it, or correct the name.`;
    return { kind: 'waiting', problem: { reason: 'ConfigMapMissing', message } };
  }
  const message = `spec.job.entry: the ConfigMap ${configMap} has no key ${entry}. Its keys are: ${code.files.join(', ') || 'none'}.`;
  return { kind: 'waiting', problem: { reason: 'EntryMissing', message } };
}

function checkStorageIsShared({ storage }: Settings): void {
  if (!/^s3a?:\/\//.test(storage.path)) {
    throw new InputError(
      `spec.storage.path: ${storage.path} would lie inside one pod, and be lost with it. Use an s3:// path.`,
    );
  }
}

/**
 * Covers what the user asked for and leaves out the operator's defaults, so that a new operator restarts
 * no job. The UID keeps a resource that is made anew clear of what its namesake left behind.
 */
function revisionName({ metadata, spec }: StoredJob, code: CodeSummary | undefined): string {
  return digestOf({ uid: metadata.uid, spec, code: code?.digest }).slice(0, REVISION_NAME_LENGTH);
}

function digestOf(value: object): string {
  return createHash('sha256').update(JSON.stringify(value, withSortedKeys)).digest('hex');
}

function withSortedKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
