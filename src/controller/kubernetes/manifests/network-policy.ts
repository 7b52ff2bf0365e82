import { portsOf } from '../../../config/spec/ports.js';
import type { Settings } from '../../../config/settings.js';
import type { Manifest } from '../api/api.js';
import { jobMetadata, LABELS, ownName, type JobIdentity } from './metadata.js';

/**
 * Keeps control and data connections within the job. REST and metrics stay open: the commands come through
 * the API server, whose address no selector can name, and scrapers may be anywhere.
 */
export function networkPolicyManifest(job: JobIdentity, revisions: readonly (Settings | undefined)[]): Manifest {
  const open = new Set(revisions.map(portsOf).flatMap(({ rest, metrics }) => [rest, metrics]));
  const ownPods = { matchLabels: { [LABELS.job]: job.name } };
  return {
    metadata: jobMetadata(job, ownName(job)),
    spec: {
      podSelector: ownPods,
      policyTypes: ['Ingress'],
      ingress: [
        { from: [{ podSelector: ownPods }] },
        { ports: [...open].toSorted((a, b) => a - b).map((port) => ({ protocol: 'TCP', port })) },
      ],
    },
  };
}
