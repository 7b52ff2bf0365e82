import { POD_PORTS } from '../../../config/launch.js';
import type { Manifest } from '../api/api.js';
import { jobMetadata, LABELS, ownName, type JobIdentity } from './metadata.js';

/**
 * Keeps control and data connections within the job. REST and metrics stay open: the commands come through
 * the API server, whose address no selector can name, and scrapers may be anywhere.
 */
export function networkPolicyManifest(job: JobIdentity): Manifest {
  const ownPods = { matchLabels: { [LABELS.job]: job.name } };
  return {
    metadata: jobMetadata(job, ownName(job)),
    spec: {
      podSelector: ownPods,
      policyTypes: ['Ingress'],
      ingress: [
        { from: [{ podSelector: ownPods }] },
        { ports: [POD_PORTS.rest, POD_PORTS.metrics].map((port) => ({ protocol: 'TCP', port })) },
      ],
    },
  };
}
