import type { Manifest } from '../api/api.js';
import { jobMetadata, LABELS, ownName, type JobIdentity, type Role } from './metadata.js';

/**
 * The budget lets one pod of a role be evicted at a time, across revisions. A lifted budget lets all of them
 * go.
 */
export function budgetManifest(job: JobIdentity, role: Role, lifted: boolean): Manifest {
  return {
    metadata: jobMetadata(job, `${ownName(job)}-${role}`),
    spec: {
      selector: { matchLabels: { [LABELS.job]: job.name, [LABELS.role]: role } },
      maxUnavailable: lifted ? '100%' : 1,
      unhealthyPodEvictionPolicy: 'AlwaysAllow',
    },
  };
}
