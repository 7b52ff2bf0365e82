// Defines when two specs are the same work, and how a revision is named.
import { createHash } from 'node:crypto';
import { TASK_CHECKPOINT_FIELDS, withSortedKeys } from '../../config/policy.js';
import type { Settings } from '../../config/settings.js';

const DIGEST_LENGTH = 16;
/** Short enough for a pod's host name. */
const NAME_LENGTH = 10;

const ALWAYS_LIVE = ['savepoints', 'suspend', 'upgrade', 'networkPolicy'];

const LIVE_FIELDS: Readonly<Record<Settings['engine'], readonly string[]>> = {
  node: [...ALWAYS_LIVE, 'checkpoints', 'restart'],
  // Flink reads its checkpoint and restart settings once, as it builds the job.
  flink: ALWAYS_LIVE,
};

/** Returns whether the setting takes effect without an upgrade. A setting that tasks act on never does. */
export function isLiveSetting(dottedPath: string, engine: Settings['engine']): boolean {
  const isForTasks = TASK_CHECKPOINT_FIELDS.some((field) => dottedPath === `checkpoints.${field}`);
  return !isForTasks && LIVE_FIELDS[engine].includes(dottedPath.split('.')[0] ?? '');
}

/** Returns a revision's own settings, with those that can change under it taken from `live`. */
export function withLiveSettings(own: Settings, live: Settings): Settings {
  const { mode, unaligned, alignedTimeout } = own.checkpoints;
  // The newer spec may allow several at once only because it is no longer unaligned.
  const maxConcurrent = unaligned ? 1 : live.checkpoints.maxConcurrent;
  const checkpoints = { ...live.checkpoints, mode, unaligned, alignedTimeout, maxConcurrent };
  const changed = Object.entries({ ...live, checkpoints }).filter(([field]) =>
    isLiveSetting(field, own.engine),
  );
  return { ...own, ...Object.fromEntries(changed) };
}

/**
 * Returns a template's digest. `spec` is a spec or its settings; `context` is whatever else sets the work apart,
 * such as its owner and its code. `restore` is left out, since the lifecycle weighs it by itself.
 */
export function digestOfWork(
  spec: {
    readonly engine?: Settings['engine'];
    readonly checkpoints?: {
      readonly mode?: string;
      readonly unaligned?: boolean;
      readonly alignedTimeout?: unknown;
    };
  },
  context: object,
): string {
  const { engine = 'node' } = spec;
  const fields = Object.entries(spec).filter(
    ([field]) => field !== 'restore' && !isLiveSetting(field, engine),
  );
  const { mode, unaligned, alignedTimeout } = spec.checkpoints ?? {};
  // These are left out unless set, so that a job from before them keeps its digest and is not restarted.
  const forTasks = { mode, unaligned: unaligned || undefined, alignedTimeout };
  return digestOf({ spec: Object.fromEntries(fields), ...forTasks, context });
}

/** Returns undefined if the settings request no restore. */
export function digestOfRestore({ restore }: Settings): string | undefined {
  const isRequested =
    restore.from !== undefined || restore.dropState === true || restore.resetWatermarks === true;
  return isRequested ? digestOf(restore) : undefined;
}

/** The log keeps failures and stability by name, so a return to an earlier spec gets a new one. */
export function revisionName(digest: string, ordinal: number): string {
  return digestOf({ digest, ordinal }).slice(0, NAME_LENGTH);
}

export function digestOf(value: object): string {
  const text = JSON.stringify(value, withSortedKeys);
  return createHash('sha256').update(text).digest('hex').slice(0, DIGEST_LENGTH);
}
