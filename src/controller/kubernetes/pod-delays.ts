// Explains why a scheduled pod is slow to start. The kubelet reports a failing volume or network only in
// events.
import type { Explanation } from '../lifecycle/model.js';
import { EVENTS, type Stored } from './api/api.js';
import type { Pod } from './api/objects.js';
import type { ReconcileContext } from './reconcile-context.js';
import { containerOf } from './pod-state.js';

/** A kubelet's first attempts often fail, as while its caches fill. */
const WARNINGS_AFTER_MS = 15_000;
const WARNINGS_KEPT_MS = 15_000;
/** A large image takes a while to pull. */
const SLOW_START_MS = 120_000;
const DETAIL_LENGTH_MAX = 500;

interface KubeletEvent extends Stored {
  readonly reason?: string;
  readonly message?: string;
  readonly lastTimestamp?: string;
}

/** Explains the delay of the first pod whose container has waited for long, if there is one. */
export async function delayOf(
  context: ReconcileContext,
  pods: readonly Pod[],
): Promise<Explanation | undefined> {
  const { durations } = context.memory;
  const [pod] = pods
    .filter((it) => isWaiting(it) && durations.hasLasted(`waiting ${it.metadata.uid}`, WARNINGS_AFTER_MS))
    .toSorted((a, b) => a.metadata.name.localeCompare(b.metadata.name));
  if (!pod) return undefined;

  const subject = `The pod ${pod.metadata.name} does not start on ${pod.spec?.nodeName}`;
  const initializing = pod.status?.initContainerStatuses?.find(
    ({ state, ready }) => state?.running && !ready,
  );
  const warning = initializing ? undefined : await lastWarning(context, pod);
  if (warning) return { reason: 'PodNotStarting', message: `${subject}. ${warning}` };
  if (!durations.hasLasted(`waiting ${pod.metadata.uid}`, SLOW_START_MS)) return undefined;
  const cause = initializing
    ? `It waits for the init container ${initializing.name}.`
    : 'Its image may still be being pulled. See kubectl describe pod.';
  return { reason: 'PodNotStarting', message: `${subject}. ${cause}` };
}

function isWaiting(pod: Pod): boolean {
  const reason = containerOf(pod)?.state?.waiting?.reason;
  return reason === 'ContainerCreating' || reason === 'PodInitializing';
}

async function lastWarning(
  { api, memory, clock }: ReconcileContext,
  { metadata }: Pod,
): Promise<string | undefined> {
  const { namespace, uid } = metadata;
  if (memory.podWarning?.uid !== uid || clock.now() >= memory.podWarning.untilMs) {
    const fieldSelector = `involvedObject.uid=${uid},type=Warning,reason!=FailedScheduling`;
    // The status can do without the warning, so an error fails no reconcile.
    const page = await api
      .list<KubeletEvent>({ type: EVENTS, namespace, fieldSelector })
      .catch(() => undefined);
    const last = page?.items
      .toSorted((a, b) => (a.lastTimestamp ?? '').localeCompare(b.lastTimestamp ?? ''))
      .at(-1);
    const text = last && `${last.reason}: ${last.message?.slice(0, DETAIL_LENGTH_MAX)}`;
    memory.podWarning = { uid, text, untilMs: clock.now() + WARNINGS_KEPT_MS };
  }
  // This call only requeues the job for the time when the warning is to be read again.
  memory.durations.hasLasted(`warning ${memory.podWarning.untilMs}`, WARNINGS_KEPT_MS);
  return memory.podWarning.text;
}
