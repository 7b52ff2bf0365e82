// Detects saved files by polling their paths. Unlike the system's change events, that also works for an
// editor that saves by renaming, for a file that does not exist yet, and in a container's mounts.
import { statSync, type Stats } from 'node:fs';
import { sleep, systemClock } from '../../support/clock.js';

const POLL_MS = 100;
/** File times come from a coarser clock than the process's. */
const FILE_CLOCK_LAG_MS = 20;

/**
 * Resolves once one of the paths has changed since `sinceMs` and all have stopped changing, so that a save in
 * several writes counts once. It also resolves when the signal aborts.
 */
export async function whenChanged(
  paths: readonly string[],
  sinceMs: number,
  signal: AbortSignal,
): Promise<void> {
  let before = paths.map(statsOf);
  let changed = before.some(
    (stats) => stats && stats.ctimeMs >= sinceMs - FILE_CLOCK_LAG_MS && stats.ctimeMs <= Date.now() + 1,
  );
  while (!signal.aborted) {
    await sleep(systemClock, POLL_MS, signal);
    const now = paths.map(statsOf);
    const differing = now.filter((stats, index) => stampOf(stats) !== stampOf(before[index]));
    // A folder that takes the job's output never stops changing, so folders are not waited for.
    if (changed && differing.every((stats) => stats?.isDirectory())) return;
    changed ||= differing.length > 0;
    before = now;
  }
}

function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    // The code that reads the file reports what is wrong with it.
    return undefined;
  }
}

function stampOf(stats: Stats | undefined): string {
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : 'missing';
}
