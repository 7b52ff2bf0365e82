// Keeps a job's new pods off some nodes, through the templates of its ReplicaSets. Pods that exist are untouched.
import type { V1Affinity, V1NodeSelector, V1PodSpec } from '@kubernetes/client-node';
import * as z from 'zod';
import type { Settings } from '../../../config/settings.js';
import { roleSettings } from '../../engines/containers.js';
import type { ReplicaSet } from '../api/objects.js';
import { AVOIDED_NODES_ANNOTATION, type Role } from '../manifests/metadata.js';
import type { RevisionParts } from '../revision-parts.js';
import type { AvoidedNodes } from './decide.js';

const avoidedNodes: z.ZodType<AvoidedNodes> = z.object({
  nodes: z.array(z.string()),
  untilMs: z.number(),
  isLifted: z.boolean().optional(),
});

/**
 * Returns the newest list that any of the job's ReplicaSets has, so that a new operator and a new revision
 * both respect it.
 */
export function avoidedNodesIn(parts: readonly RevisionParts[]): AvoidedNodes | undefined {
  const recorded = parts
    .flatMap(({ jobManagers, taskManagers }) => [jobManagers, taskManagers])
    .flatMap((set) => parse(set?.metadata.annotations?.[AVOIDED_NODES_ANNOTATION]) ?? []);
  return recorded.toSorted((a, b) => b.untilMs - a.untilMs || Number(!a.isLifted) - Number(!b.isLifted))[0];
}

export function isAvoiding({ metadata }: ReplicaSet, avoided: AvoidedNodes | undefined): boolean {
  return metadata.annotations?.[AVOIDED_NODES_ANNOTATION] === textOf(avoided);
}

/**
 * Returns a JSON merge patch for a ReplicaSet. Without `avoided`, it restores what the revision's settings
 * say.
 */
export function avoidancePatch(settings: Settings, role: Role, avoided: AvoidedNodes | undefined): object {
  const given = (roleSettings({ settings, role }).podTemplate?.spec ?? {}) as Partial<V1PodSpec>;
  // A kubelet would reject, again and again, a pod that is bound to it against the pod's own affinity.
  const nodes = avoided && !avoided.isLifted && !given.nodeName ? avoided.nodes : [];
  const required = withoutNodes(given.affinity, nodes) ?? null;
  return {
    metadata: { annotations: { [AVOIDED_NODES_ANNOTATION]: textOf(avoided) ?? null } },
    spec: {
      template: {
        metadata: { annotations: { [AVOIDED_NODES_ANNOTATION]: nodes.join(',') || null } },
        spec: { affinity: { nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: required } } },
      },
    },
  };
}

/** A mere preference would lose to spreading, to which a node whose pods are gone looks the emptiest. */
function withoutNodes(
  affinity: V1Affinity | undefined,
  nodes: readonly string[],
): V1NodeSelector | undefined {
  const own = affinity?.nodeAffinity?.requiredDuringSchedulingIgnoredDuringExecution;
  if (nodes.length === 0) return own;
  const notIn = nodes.map((node) => ({ key: 'metadata.name', operator: 'NotIn', values: [node] }));
  const terms = own?.nodeSelectorTerms ?? [{}];
  return {
    nodeSelectorTerms: terms.map(({ matchExpressions, matchFields = [] }) => ({
      ...(matchExpressions && { matchExpressions }),
      matchFields: [...matchFields, ...notIn],
    })),
  };
}

function textOf(avoided: AvoidedNodes | undefined): string | undefined {
  return (
    avoided && JSON.stringify({ nodes: avoided.nodes, untilMs: avoided.untilMs, isLifted: avoided.isLifted })
  );
}

function parse(annotation: string | undefined): AvoidedNodes | undefined {
  try {
    return annotation === undefined ? undefined : avoidedNodes.parse(JSON.parse(annotation));
  } catch {
    return undefined;
  }
}
