import type { V1LabelSelector, V1PodSpec } from '@kubernetes/client-node';

const NODE = 'kubernetes.io/hostname';
const ZONE = 'topology.kubernetes.io/zone';

/**
 * Spreads pods over nodes and zones. These are only preferences, so that a cluster with few nodes still runs
 * the job.
 */
export function spreadOver(
  labelSelector: V1LabelSelector,
): Pick<V1PodSpec, 'topologySpreadConstraints' | 'affinity'> {
  return {
    topologySpreadConstraints: [NODE, ZONE].map((topologyKey) => ({
      topologyKey,
      maxSkew: 1,
      whenUnsatisfiable: 'ScheduleAnyway',
      labelSelector,
    })),
    // The scheduler applies neither constraint to a node without a zone, so this keeps pods apart there.
    affinity: {
      podAntiAffinity: {
        preferredDuringSchedulingIgnoredDuringExecution: [
          { weight: 100, podAffinityTerm: { topologyKey: NODE, labelSelector } },
        ],
      },
    },
  };
}
