// What makes two specs the same work, and what a revision is called.
import { createHash } from 'node:crypto';
import { withSortedKeys } from '../../config/policy.js';
import type { Settings } from '../../config/settings.js';

const DIGEST_LENGTH = 16;
/** Short enough for a pod's host name. */
const NAME_LENGTH = 10;

/** Take effect without an upgrade, all but `checkpoints.mode`. */
const LIVE_FIELDS = ['checkpoints', 'savepoints', 'restart', 'suspend', 'upgrade', 'networkPolicy'];

export function isLiveSetting(dottedPath: string): boolean {
  return dottedPath !== 'checkpoints.mode' && LIVE_FIELDS.includes(dottedPath.split('.')[0] ?? '');
}

/** A revision's own settings, with those that can change under it taken from `live`. */
export function withLiveSettings(own: Settings, live: Settings): Settings {
  const { savepoints, restart, suspend, upgrade, networkPolicy } = live;
  const checkpoints = { ...live.checkpoints, mode: own.checkpoints.mode };
  return { ...own, checkpoints, savepoints, restart, suspend, upgrade, networkPolicy };
}

/**
 * A blueprint's digest. `spec` is a spec or its settings; `context` is whatever else sets the work apart,
 * such as its owner and its code. `restore` is left out, since the lifecycle weighs it by itself.
 */
export function digestOfWork(
  spec: { readonly checkpoints?: { readonly mode?: string } },
  context: object,
): string {
  const fields = Object.entries(spec).filter(([field]) => field !== 'restore' && !isLiveSetting(field));
  return digestOf({ spec: Object.fromEntries(fields), mode: spec.checkpoints?.mode, context });
}

/** Missing if the settings ask for nothing. */
export function digestOfRestore({ restore }: Settings): string | undefined {
  return restore.from !== undefined || restore.dropState ? digestOf(restore) : undefined;
}

/** The log keeps failures and stability by name, so a return to an earlier spec gets a new one. */
export function revisionName(digest: string, ordinal: number): string {
  return digestOf({ digest, ordinal }).slice(0, NAME_LENGTH);
}

export function digestOf(value: object): string {
  const text = JSON.stringify(value, withSortedKeys);
  return createHash('sha256').update(text).digest('hex').slice(0, DIGEST_LENGTH);
}
