// Applies retention to a Flink job. The log first drops what the policy no longer keeps, and only then are
// files deleted.
import { FLINK_FOLDERS } from '../../config/pods/flink-pod.js';
import { digestOfPolicy, type Policy } from '../../config/policy.js';
import { HEARTBEATS_PREFIX, savepointFolder, SAVEPOINTS_PREFIX } from '../../storage/layout.js';
import { nextExpiry } from '../../storage/log/retention.js';
import type { LogState } from '../../storage/log/record.js';
import { isDead } from '../../storage/retention/policy.js';
import { SWEEP_DELAYS } from '../../storage/retention/sweeper.js';
import { RetentionWarnings } from '../../storage/retention/warnings.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';
import { discardUnfinished } from '../../storage/stores/unfinished.js';
import { Backoff, randomFrom } from '../../support/retry/backoff.js';
import type { AgentContext } from './context.js';
import { listAll, RESULTS_FOLDER } from './stored.js';

export class FlinkRetention {
  readonly warnings: RetentionWarnings;
  readonly #post: AgentContext;
  readonly #backoff: Backoff;
  /** What was kept at the last sweep that succeeded. */
  #swept: string | undefined;
  #failed: { readonly kept: string; readonly retryAt: number } | undefined;

  constructor(context: AgentContext) {
    this.warnings = new RetentionWarnings(context);
    this.#backoff = new Backoff({
      clock: context.clock,
      delays: SWEEP_DELAYS,
      random: randomFrom(context.randomId),
    });
    this.#post = context;
  }

  async apply(policy: Policy | undefined): Promise<void> {
    const { log, store, haData, clock } = this.#post;
    void this.warnings.checkExpiryRules();
    if (policy && digestOfPolicy(policy) !== digestOfPolicy(log.state.policy)) {
      await log.append({ type: 'policy', policy });
    }
    if ((nextExpiry(log.state) ?? Infinity) <= clock.now()) await log.append({ type: 'retention' });

    const { savepoints, flink } = log.state;
    const kept = JSON.stringify([savepoints, flink?.run?.saving, flink?.lastRun, flink?.runBeforeLast]);
    if (kept === this.#swept || (kept === this.#failed?.kept && clock.now() < this.#failed.retryAt)) return;
    try {
      await sweep(store, log.state);
      // The last run's sealed ConfigMap stays, in case one of that run's JobManagers is still alive.
      if (flink?.runBeforeLast !== undefined) await haData.remove(flink.runBeforeLast);
      await discardUploads(store, log.state);
      this.#swept = kept;
      this.#backoff.reset();
      this.warnings.recordSweep(undefined);
    } catch (error) {
      this.#failed = { kept, retryAt: clock.now() + this.#backoff.nextDelayMs() };
      this.warnings.recordSweep(error);
    }
  }
}

/**
 * Deletes the savepoints that the log has dropped or aborted, and the HA files of the run before last.
 * Checkpoints are left to Flink, since later ones may share their files.
 */
async function sweep(store: ObjectStore, state: LogState): Promise<void> {
  const files = [...(await listAll(store, SAVEPOINTS_PREFIX)), ...(await listAll(store, HEARTBEATS_PREFIX))];
  const dead = files.filter(({ key }) => isDeadSavepoint(key, state) || isDead(key, state));
  const { runBeforeLast } = state.flink ?? {};
  if (runBeforeLast !== undefined) {
    for (const folder of [FLINK_FOLDERS.highAvailability, RESULTS_FOLDER]) {
      dead.push(...(await listAll(store, `${folder}/${runBeforeLast}/`)));
    }
  }
  await store.delete(dead.map(({ key }) => key));
}

/**
 * Discards the unfinished uploads of ended runs and dropped savepoints. Flink finishes a snapshot's uploads
 * before it completes the snapshot, so no snapshot needs these.
 */
async function discardUploads(store: ObjectStore, state: LogState): Promise<void> {
  const endedRuns = [state.flink?.lastRun, state.flink?.runBeforeLast].filter((id) => id !== undefined);
  const folders = endedRuns.map((id) => `${FLINK_FOLDERS.checkpoints}/${id}/`);
  await discardUnfinished(
    store,
    '',
    (key) => isDeadSavepoint(key, state) || folders.some((folder) => key.startsWith(folder)),
  );
}

function isDeadSavepoint(key: string, { jobId, savepoints, savepointsBegun, flink }: LogState): boolean {
  const number = Number(/^savepoints\/savepoint-\w+-(\d+)\/savepoint-/.exec(key)?.[1]);
  const target = `${savepointFolder(jobId, number)}/`;
  if (!key.startsWith(target) || number > savepointsBegun || number === flink?.run?.saving?.number)
    return false;
  return !savepoints.some(({ folder }) => folder.startsWith(target));
}
