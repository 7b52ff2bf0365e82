import { keyGroupRange, type KeyGroupRange } from '../../../graph/key-groups.js';
import type { PlannedStep } from '../../../graph/plan.js';
import { locatorAt, locatorIn, storagePathOf, type FileLocator } from '../../../storage/snapshot/locate.js';
import type { StepParts } from '../../../storage/snapshot/model.js';
import type { SubtaskProgress } from '../../../storage/snapshot/progress.js';
import { openStore } from '../../../storage/stores/open.js';
import { retryingUntil } from '../../../support/retry/scope.js';
import type { Barrier } from '../../control/messages.js';
import type { StepRestore } from '../../control/restores.js';
import { toJobFailure } from '../../loader/job-failure.js';
import { StepError } from '../../operators/step-error.js';
import { fromEncodedValue } from '../../values/codec.js';
import { UnportableError } from '../../values/values.js';
import type { RunningChain, RunningStep } from '../../operators/chain.js';
import type { RestoredStep } from '../../operators/operator.js';
import type { StepCalls } from '../../operators/step-calls.js';
import { rocksDbOptionsOf } from '../open-backend.js';
import { sampleKeyTypes } from './sample-key-types.js';
import type { TaskSetup } from '../task-setup.js';

/** Restores the state of a task's steps, and takes a snapshot of it for each checkpoint. */
export class TaskSnapshots {
  readonly #setup: TaskSetup;
  readonly #steps: readonly RunningStep[];
  readonly #calls: StepCalls;
  readonly #failTask: (error: unknown) => void;
  readonly #uploads = new Map<number, AbortController>();
  /**
   * The restored progress is keyed by step uid. Unlike the deployment's, it includes the key types that were
   * sampled.
   */
  readonly #restoredProgress = new Map<string, SubtaskProgress>();

  constructor(setup: TaskSetup, { steps, calls }: RunningChain, failTask: (error: unknown) => void) {
    this.#setup = setup;
    this.#steps = steps;
    this.#calls = calls;
    this.#failTask = failTask;
  }

  async restore(signal: AbortSignal): Promise<void> {
    const { deployment } = this.#setup;
    for (const { step, backend, progress } of this.#steps) {
      const saved = this.#savedFor(step);
      if (saved) {
        const restored = await this.#progressIn(saved, signal);
        this.#restoredProgress.set(step.uid, restored);
        progress.restore(restored);
      }
      if (!backend) continue;
      for (const { folder, jobId, parts } of deployment.keyed.filter(({ uid }) => uid === step.uid)) {
        const isOwn = jobId === this.#setup.jobId && this.#ownCheckpointAt(folder) !== undefined;
        const keyGroups = this.#keyGroupsOf(step);
        await backend.restore({ locate: this.locatorFor(folder), parts, keyGroups, isOwn, signal });
      }
      await backend.open();
    }
  }

  /**
   * Returns a locator for the files of the snapshot in `folder`. It prefers the job's own store, which is
   * open already.
   */
  locatorFor(folder: string): FileLocator {
    const { jobStore, settings } = this.#setup;
    const own = this.#ownCheckpointAt(folder);
    if (own !== undefined) return locatorIn(jobStore, own);
    return locatorAt(folder, (path) => openStore(path, settings.storage));
  }

  restoredFor(step: PlannedStep): RestoredStep | undefined {
    const saved = this.#savedFor(step);
    if (!saved) return undefined;
    const lists = saved.lists.map(
      ({ state, items }) => [state, fromEncodedValue(items) as unknown[]] as const,
    );
    const progress = this.#restoredProgress.get(step.uid) ?? saved.progress;
    return { states: saved.states, lists: new Map(lists), progress };
  }

  restoredWatermarkOf(step: PlannedStep): number {
    return this.#savedFor(step)?.progress.watermark ?? -Infinity;
  }

  /**
   * Runs the synchronous part of each step's snapshot before it returns. Once the asynchronous part has
   * stored everything, it acknowledges the checkpoint, or declines it on an error. `saveInput` stores the
   * state of the task's input.
   */
  save(
    { checkpointId, afterwards }: Barrier,
    saveInput: (signal: AbortSignal) => Promise<StepParts[]>,
    processedBytes?: number,
  ): void {
    const { id: task, report } = this.#setup;
    const upload = new AbortController();
    this.#uploads.set(checkpointId, upload);

    const saving = this.#steps.map((step) => this.#saveStep(step, checkpointId, upload.signal));
    Promise.all([retryingUntil(upload.signal, () => saveInput(upload.signal)), ...saving])
      .then((saved) => {
        const steps = saved.flat().filter(({ parts, progress }) => parts.length > 0 || progress);
        if (!upload.signal.aborted)
          report({
            type: 'checkpointTaken',
            task,
            checkpointId,
            steps,
            processedBytes,
            isLast: afterwards !== 'continue',
          });
      })
      .catch((error: unknown) => {
        if (upload.signal.aborted) return;
        upload.abort();
        report({ type: 'checkpointDeclined', task, checkpointId, failure: toJobFailure(error) });
      })
      .finally(() => this.#uploads.delete(checkpointId));
  }

  committed(checkpointId: number): void {
    for (const { operator, backend } of this.#steps) {
      operator.committed?.(checkpointId);
      backend?.committed(checkpointId);
    }
  }

  abortUploads(isAborted: (checkpointId: number) => boolean): void {
    for (const [checkpointId, upload] of this.#uploads) if (isAborted(checkpointId)) upload.abort();
  }

  /** Everything before the first `await` is the synchronous part of the step's snapshot. */
  async #saveStep(
    { step, operator, backend, progress }: RunningStep,
    checkpointId: number,
    signal: AbortSignal,
  ): Promise<StepParts> {
    const failTask = (error: unknown): never => {
      this.#failTask(StepError.of(error, step));
      throw error;
    };
    const reached = { ...progress.saved, ...operator.progress };
    // A sink that could not prepare has lost output, which only a restart brings back.
    const own = this.#calls.hook(step, 'prepare()', () => operator.snapshot?.(checkpointId)).catch(failTask);
    const keyed = retryingUntil(signal, () =>
      backend?.snapshot({
        clock: this.#setup.clock,
        store: this.#setup.jobStore,
        checkpointId,
        stepId: step.id,
        subtask: this.#setup.id.subtask,
        keyGroups: this.#keyGroupsOf(step),
        maxParallelism: this.#setup.plan.maxParallelism,
        signal,
      }),
    )?.catch((error: unknown) => {
      if (error instanceof UnportableError) failTask(error);
      throw error;
    });

    const [ownParts = [], keyedParts = []] = await Promise.all([own, keyed]);
    const parts = [...ownParts, ...keyedParts];
    return { uid: step.uid, parts, ...(Object.keys(reached).length > 0 && { progress: reached }) };
  }

  #savedFor(step: PlannedStep): StepRestore | undefined {
    return this.#setup.deployment.steps?.find(({ uid }) => uid === step.uid);
  }

  async #progressIn({ progress, keySample }: StepRestore, signal: AbortSignal): Promise<SubtaskProgress> {
    if (!keySample) return progress;
    const files = {
      locate: this.locatorFor(keySample.folder),
      signal,
      rocksDb: rocksDbOptionsOf(this.#setup),
    };
    const { types, entryKeyTypes } = await sampleKeyTypes(keySample.parts, files);
    return {
      ...progress,
      keyTypes: { types, codeDigests: progress.keyTypes?.codeDigests ?? [] },
      entryKeyTypes,
    };
  }

  /** Returns the folder's key in the job's own store, if the folder is a checkpoint there. */
  #ownCheckpointAt(folder: string): string | undefined {
    const root = this.#setup.jobStore.pathOf('');
    return storagePathOf(folder) === root ? folder.slice(root.length + 1) : undefined;
  }

  #keyGroupsOf(step: PlannedStep): KeyGroupRange {
    return keyGroupRange(this.#setup.plan.maxParallelism, step.parallelism, this.#setup.id.subtask);
  }
}
