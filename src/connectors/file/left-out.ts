import { showPath } from './systems/byte-names.js';

const NAMES_SHOWN_MAX = 20;

/** Something under the source's path that is not read. */
export interface LeftOut {
  readonly path: string;
  /** Follows "It is": the cause, and what to do. */
  readonly reason: string;
  /** Set if it may hold ordinary input, which the job could not look at. */
  readonly error?: Error | undefined;
  /** Set for a hidden or a second name, which a file may have for a moment while it is put in place. */
  readonly modifiedMs?: number | undefined;
}

/** Gives one warning for each reason. */
export function warnOfLeftOut(leftOut: readonly LeftOut[], warn: (message: string) => void): void {
  const pathsByReason = new Map<string, string[]>();
  for (const { path, reason } of leftOut) {
    const paths = pathsByReason.get(reason) ?? [];
    paths.push(path);
    pathsByReason.set(reason, paths);
  }
  for (const [reason, paths] of pathsByReason) {
    const subject = paths.length === 1 ? 'is left out. It is' : 'are left out. Each is';
    warn(`${showPaths(paths)} ${subject} ${reason}`);
  }
}

export function showPaths(paths: readonly string[]): string {
  const shown = paths.slice(0, NAMES_SHOWN_MAX).map(showPath).join(', ');
  return paths.length > NAMES_SHOWN_MAX ? `${shown} and ${paths.length - NAMES_SHOWN_MAX} more` : shown;
}
