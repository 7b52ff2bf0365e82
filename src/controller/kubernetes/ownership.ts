// A job's Lease and Secret have fixed names, under which something else may already exist.
import { ApiError, type ResourceType, type Stored } from './api/api.js';
import { LABELS, type JobIdentity } from './manifests/metadata.js';

export function isOwnedBy({ metadata }: Stored, uid: string): boolean {
  return metadata.ownerReferences?.some((owner) => owner.uid === uid) ?? false;
}

/** A backup tool, or a deletion with `--cascade=orphan`, leaves the label and no owner. */
export function belongsTo(object: Stored, job: JobIdentity): boolean {
  const { labels, ownerReferences = [] } = object.metadata;
  return isOwnedBy(object, job.uid) || (ownerReferences.length === 0 && labels?.[LABELS.job] === job.name);
}

export function checkBelongsTo(object: Stored, { kind }: ResourceType, job: JobIdentity): void {
  if (belongsTo(object, job)) return;
  const { name, labels } = object.metadata;
  if (labels?.[LABELS.job] === job.name)
    throw new ApiError(409, `The ${kind} ${name} of an earlier job is yet to be collected.`);
  throw new ApiError(422, `the ${kind} ${name} exists, and is not this job's. Delete it, or rename the job.`);
}
