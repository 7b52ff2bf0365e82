import { vi } from 'vitest';

/** Kills a JobManager at one point, counted from when it is armed. */
export interface Crash {
  readonly crashesAt: (point: string) => boolean;
  readonly arm: () => void;
  /** Assertions use this in their messages. */
  readonly where: () => string;
}

/** Plays a scenario once for each point at which it can crash, and once without a crash. Returns those points. */
export async function withEachCrash(scenario: (crash: Crash) => Promise<void>): Promise<string[]> {
  const crashes: string[] = [];
  for (let target = 0; target === crashes.length; target++) {
    vi.clearAllTimers();
    let points: number | undefined;
    await scenario({
      crashesAt: (point) => points !== undefined && points++ === target && crashes.push(point) > 0,
      arm: () => void (points = 0),
      where: () => `crash ${crashes[target] ?? 'never'}`,
    });
  }
  return crashes;
}
