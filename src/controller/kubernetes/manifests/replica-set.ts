import type { Manifest } from '../api/api.js';
import { partMetadata, selectorLabels } from './metadata.js';
import { podTemplate, type PodPlan } from './pod.js';

/** A revision never changes, so it has nothing to roll out and needs no Deployment. */
export function replicaSetManifest(plan: PodPlan, replicas: number): Manifest {
  const { job, revision, role } = plan;
  return {
    metadata: partMetadata(job, revision.name, role),
    spec: {
      replicas,
      selector: { matchLabels: selectorLabels(job, revision.name, role) },
      template: podTemplate(plan),
    },
  };
}
