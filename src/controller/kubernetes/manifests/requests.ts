// Without requests, the scheduler reserves nothing for a pod, and the kubelet evicts it first.
import type { V1PodSpec } from '@kubernetes/client-node';
import { ownContainerIn, POD } from '../../../config/pods/pod-template.js';
import { containerNamed, roleSettings } from '../../engines/containers.js';
import type { PodContext } from '../../engines/engine.js';
import { ENGINES } from '../../engines/engines.js';
import type { LimitRange } from '../api/objects.js';

/** The API server gives a LimitRange a default request for each resource that it bounds. */
export function requestedBy(ranges: readonly LimitRange[]): string[] {
  return ranges
    .flatMap(({ spec }) => spec?.limits ?? [])
    .flatMap(({ defaultRequest = {} }) => Object.keys(defaultRequest));
}

/**
 * Adds a request only for a resource that would have none, so that it cannot clash with a limit.
 * Kubernetes itself requests a container's limit, and what the namespace's LimitRange says.
 */
export function addDefaultRequests(
  spec: V1PodSpec,
  context: PodContext,
  requestedByNamespace: readonly string[],
): void {
  const container = containerNamed(spec, POD.container);
  const isRemoved = ownContainerIn(roleSettings(context).podTemplate)?.resources === null;
  if (!container || isRemoved) return;
  const given = [container.resources, spec.resources].flatMap((resources) =>
    Object.keys({ ...resources?.requests, ...resources?.limits }),
  );
  const defaults = Object.entries(ENGINES[context.settings.engine].requests[context.role]).filter(
    ([name]) => !given.includes(name) && !requestedByNamespace.includes(name),
  );
  if (defaults.length === 0) return;
  const requests = { ...Object.fromEntries(defaults), ...container.resources?.requests };
  container.resources = { requests, limits: container.resources?.limits };
}
