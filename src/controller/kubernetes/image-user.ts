// Pods name no user, since OpenShift refuses one that it has not chosen. Elsewhere the kubelet then refuses an image that
// runs as root, as Flink's does, or names its user by a word. The pods of such an image get the engine's user.
import type { V1PodSecurityContext } from '@kubernetes/client-node';
import { applyTemplate } from '../../config/pods/pod-template.js';
import { roleSettings } from '../engines/containers.js';
import { ENGINES } from '../engines/engines.js';
import { hasStatus, PODS, REPLICA_SETS } from './api/api.js';
import type { ConfigMap, Pod } from './api/objects.js';
import { revisionIn } from './manifests/config-map.js';
import { LABELS, type Role } from './manifests/metadata.js';
import type { ReconcileContext } from './reconcile-context.js';
import { REFUSAL_STATUSES } from './revision-writes.js';

/** Both of the kubelet's messages start with this text. */
const NO_USER = 'container has runAsNonRoot and image';

/** Replaces the pods that the kubelet refuses for lack of a user, and returns whether it has deleted any. */
export async function replacePodsWithoutUser({ api, logger, parts }: ReconcileContext): Promise<boolean> {
  let hasDeleted = false;
  for (const { configMap, jobManagers, taskManagers, pods } of parts) {
    for (const [role, set] of [
      ['jobmanager', jobManagers],
      ['taskmanager', taskManagers],
    ] as const) {
      const refused = pods.filter((pod) => pod.metadata.labels?.[LABELS.role] === role && lacksUser(pod));
      if (!configMap || !set || refused.length === 0) continue;
      const securityContext = userFor(configMap, role);
      if (securityContext?.runAsUser === undefined) continue;

      const labels = { [LABELS.user]: String(securityContext.runAsUser) };
      const template = { metadata: { labels }, spec: { securityContext } };
      try {
        await api.patch(REPLICA_SETS, set.metadata, { spec: { template } });
      } catch (error) {
        if (!hasStatus(error, ...REFUSAL_STATUSES)) throw error;
        logger.warn({ role }, `The pods cannot be given a user: ${error.message}`);
        continue;
      }
      logger.info(
        { role },
        `An image names no user by number, so the pods run as ${securityContext.runAsUser}`,
      );
      for (const { metadata } of refused) await api.delete(PODS, metadata);
      hasDeleted = true;
    }
  }
  return hasDeleted;
}

/** A pod that was given a user and still has none has lost it to a webhook, and so would the next. */
function lacksUser({ metadata, status = {} }: Pod): boolean {
  if (metadata.labels?.[LABELS.user] !== undefined) return false;
  const containers = [...(status.initContainerStatuses ?? []), ...(status.containerStatuses ?? [])];
  return containers.some(({ state }) => state?.waiting?.message?.includes(NO_USER));
}

/** Like any default, the engine's user is overridden by the pod template. */
function userFor(configMap: ConfigMap, role: Role): V1PodSecurityContext | undefined {
  const { settings } = revisionIn(configMap);
  const { userId } = ENGINES[settings.engine].image;
  const own = { spec: { securityContext: { runAsUser: userId, runAsGroup: userId } } };
  return applyTemplate(own, roleSettings({ settings, role }).podTemplate).spec.securityContext;
}
