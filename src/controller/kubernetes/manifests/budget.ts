import type { Manifest } from '../api/api.js';
import { jobMetadata, LABELS, ownName, type JobIdentity, type Role } from './metadata.js';

/** One pod of a role at a time, across revisions. A budget that is lifted lets all of them go. */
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
