// Interprets the status of a revision's pods for its job.
import { POD } from '../../config/pods/pod-template.js';
import type { Explanation } from '../lifecycle/model.js';
import type { ContainerStatus, Pod, ReplicaSet, Termination } from './api/objects.js';
import { conditionOf, crashHintsFor } from './pod-state.js';

/** A process that exited sooner than this would do the same in a new pod. */
const SHORT_RUN_MS = 10_000;
/**
 * These are the exit codes of SIGKILL and SIGTERM, and of the clean exit that our processes make on SIGTERM.
 */
const KILLED_EXIT_CODES = [137, 143, 0];
const DETAIL_LENGTH_MAX = 500;
const EVICTION_SHOWN_MS = 10 * 60_000;

const IMAGE_FIELDS = new Map<string, string>([
  [POD.container, 'spec.image'],
  [POD.agentContainer, 'spec.jobManager.agentImage'],
]);

/** The user's sidecars are left out. */
function ownContainers(pod: Pod): ContainerStatus[] {
  const hints = crashHintsFor(pod);
  return pod.status?.containerStatuses?.filter(({ name }) => Object.hasOwn(hints, name)) ?? [];
}

/** The kubelet restarts a container at once the first time, and from then on only after a growing delay. */
export function needsReplacing(pod: Pod): boolean {
  const containers = ownContainers(pod);
  if (containers.some(crashAtStart)) return false;
  return containers.some(
    ({ state, restartCount }) =>
      state?.waiting?.reason === 'CrashLoopBackOff' || (state?.terminated !== undefined && restartCount > 0),
  );
}

/** Returns the first problem that keeps any of the pods from running. */
export function problemWith(
  replicaSets: readonly ReplicaSet[],
  pods: readonly Pod[],
): Explanation | undefined {
  // The order is fixed, so that the message does not change between reconciles.
  const sorted = pods.toSorted((a, b) => a.metadata.name.localeCompare(b.metadata.name));
  return [...replicaSets.map(refusal), ...sorted.map(podProblem)].find((problem) => problem !== undefined);
}

/** Describes the latest pod that a kubelet has ended or rejected, if that was recent. */
export function recentEviction(endedPods: readonly Pod[], nowMs: number): Explanation | undefined {
  // A pod that is deleted ends too, but with no reason from the kubelet.
  const [pod] = endedPods
    .filter(({ metadata, status }) => !metadata.deletionTimestamp || status?.reason !== undefined)
    .filter((it) => endOf(it) > nowMs - EVICTION_SHOWN_MS)
    .toSorted((a, b) => endOf(b) - endOf(a));
  if (!pod) return undefined;
  const { reason = 'Evicted', message = conditionOf(pod, 'DisruptionTarget')?.message } = pod.status ?? {};
  const action = reason === 'Evicted' ? 'evicted' : `ended or refused (${reason})`;
  const cause = message?.trim().slice(0, DETAIL_LENGTH_MAX) ?? 'See kubectl describe pod.';
  return {
    reason: 'PodEvicted',
    message: `The kubelet of ${pod.spec?.nodeName} ${action} the pod ${pod.metadata.name}. ${cause}`,
  };
}

function endOf(pod: Pod): number {
  const conditions = pod.status?.conditions?.map(({ lastTransitionTime }) => lastTransitionTime) ?? [];
  return Math.max(
    0,
    ...[pod.status?.startTime, ...conditions].flatMap((time) => (time ? Date.parse(time) : [])),
  );
}

function refusal({ status }: ReplicaSet): Explanation | undefined {
  const failure = status?.conditions?.find(({ type }) => type === 'ReplicaFailure');
  if (failure?.status !== 'True') return undefined;
  return {
    reason: 'PodsRefused',
    message: `Kubernetes refuses to create the job's pods: ${failure.message}`,
  };
}

function podProblem(pod: Pod): Explanation | undefined {
  const scheduling = conditionOf(pod, 'PodScheduled');
  if (scheduling?.reason === 'Unschedulable') {
    return { reason: 'Unschedulable', message: `No node can take the job's pods: ${scheduling.message}` };
  }
  if (scheduling?.reason === 'SchedulingGated') {
    return {
      reason: 'Unschedulable',
      message: "The job's pods wait until their schedulingGates are removed.",
    };
  }
  if (scheduling?.reason === 'SchedulerError') {
    return {
      reason: 'Unschedulable',
      message: `The scheduler fails to place the job's pods: ${scheduling.message}`,
    };
  }
  const { initContainerStatuses = [], containerStatuses = [] } = pod.status ?? {};
  const hints = crashHintsFor(pod);
  const unready = ({ ready }: ContainerStatus): boolean => !ready;
  return [
    ...initContainerStatuses.filter(unready).map((it) => waitingProblem(it) ?? initProblem(it)),
    ...ownContainers(pod)
      .filter(unready)
      .map((it) => waitingProblem(it) ?? crashProblem(it, hints[it.name])),
    ...containerStatuses.filter(unready).map(waitingProblem),
  ].find((problem) => problem !== undefined);
}

/** The last failure counts while the kubelet retries, so that the message does not come and go. */
function initProblem({ name, state, lastState }: ContainerStatus): Explanation | undefined {
  const end = state?.terminated ?? lastState?.terminated;
  if (!end || end.exitCode === 0) return undefined;
  const how = end.reason === 'OOMKilled' ? 'runs out of memory' : `exits with code ${end.exitCode}`;
  const detail = end.message?.slice(-DETAIL_LENGTH_MAX) ?? `Read its log with kubectl logs -c ${name}.`;
  return { reason: 'InitContainerFailed', message: `The init container ${name} ${how}. ${detail}`.trim() };
}

function waitingProblem({ name, image, state }: ContainerStatus): Explanation | undefined {
  const { reason, message = '' } = state?.waiting ?? {};
  switch (reason) {
    case 'ErrImagePull':
    case 'ImagePullBackOff':
    case 'ErrImageNeverPull':
    case 'ImageInspectError':
    case 'RegistryUnavailable':
    case 'SignatureValidationFailed':
    case 'InvalidImageName': {
      // The kubelet alternates between an error and the same error behind this prefix.
      const cause = message.replace(/^Back-off pulling image "[^"]*"(: ErrImagePull: )?/, '');
      const field = IMAGE_FIELDS.get(name) ?? `the container ${name} in the podTemplate`;
      const advice = `The image ${image} cannot be pulled. Check ${field} and the registry's credentials.`;
      return { reason: 'ImagePullFailed', message: `${advice} ${cause.slice(0, DETAIL_LENGTH_MAX)}`.trim() };
    }
    case 'CreateContainerConfigError':
      if (/secret/i.test(message)) {
        const advice =
          'Each Secret and key in spec.job.secretParams, spec.job.secretEnv or a podTemplate must exist in this ' +
          'namespace, spec.storage.s3.credentialsSecret must hold AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, ' +
          'and spec.storage.hdfs.tokenSecret must hold HDFS_DELEGATION_TOKEN';
        return { reason: 'SecretMissing', message: `${advice}: ${message}.` };
      }
      return containerProblem(name, message);
    case 'CreateContainerError':
    case 'PreCreateHookError':
    case 'PreStartHookError':
    case 'PostStartHookError':
      return containerProblem(name, message);
    default:
      return undefined;
  }
}

function containerProblem(name: string, message: string): Explanation {
  return { reason: 'ContainerFailed', message: `${titleOf(name)} cannot be created: ${message}` };
}

function titleOf(container: string): string {
  return container === POD.container ? "The job's container" : `The container ${container}`;
}

/** Returns the container's last termination, if it ended by its own fault as soon as it started. */
function crashAtStart({ state, lastState }: ContainerStatus): Termination | undefined {
  const end = state?.terminated ?? lastState?.terminated;
  if (!end) return undefined;
  if (end.reason === 'StartError') return end;
  const killed = KILLED_EXIT_CODES.includes(end.exitCode) && end.reason !== 'OOMKilled';
  const ranMs = Date.parse(end.finishedAt ?? '') - Date.parse(end.startedAt ?? '');
  return killed || ranMs >= SHORT_RUN_MS ? undefined : end;
}

function crashProblem(container: ContainerStatus, hint = ''): Explanation | undefined {
  const crash = crashAtStart(container);
  if (!crash) return undefined;
  const { reason, exitCode, message = '' } = crash;
  const summary =
    reason === 'OOMKilled'
      ? `${titleOf(container.name)} runs out of memory as it starts.`
      : `${titleOf(container.name)} exits with code ${exitCode} as it starts. ${hint}`;
  return { reason: 'ContainerFailed', message: `${summary} ${message.slice(-DETAIL_LENGTH_MAX)}`.trim() };
}
