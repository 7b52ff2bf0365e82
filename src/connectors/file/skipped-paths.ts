import { showPath } from './systems/byte-names.js';

const NAMES_SHOWN_MAX = 20;

/** A `SkippedPath` is something under the source's path that is not read. */
export interface SkippedPath {
  readonly path: string;
  /** `reason` completes the sentence "It is ...", and says what to do. */
  readonly reason: string;
  /** `error` is set if the path may hold ordinary input that the job could not access. */
  readonly error?: Error | undefined;
  /**
   * `modifiedMs` is set for a hidden or a second name, which a file may have briefly while it is moved into
   * place.
   */
  readonly modifiedMs?: number | undefined;
}

/** Reports one warning for each reason. */
export function warnOfSkipped(skipped: readonly SkippedPath[], warn: (message: string) => void): void {
  const pathsByReason = new Map<string, string[]>();
  for (const { path, reason } of skipped) {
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
