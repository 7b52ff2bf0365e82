import { vi } from 'vitest';

/** Kills a JobManager at one step, counted from when it is armed. */
export interface Crash {
  readonly crashesAt: (step: string) => boolean;
  readonly arm: () => void;
  /** For the messages of assertions. */
  readonly where: () => string;
}

/** Plays a scenario once for each step at which it can crash, and once whole. Gives those steps. */
export async function withEachCrash(scenario: (crash: Crash) => Promise<void>): Promise<string[]> {
  const crashes: string[] = [];
  for (let target = 0; target === crashes.length; target++) {
    vi.clearAllTimers();
    let steps: number | undefined;
    await scenario({
      crashesAt: (step) => steps !== undefined && steps++ === target && crashes.push(step) > 0,
      arm: () => void (steps = 0),
      where: () => `crash ${crashes[target] ?? 'never'}`,
    });
  }
  return crashes;
}
