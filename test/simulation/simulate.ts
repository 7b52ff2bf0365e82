import { Faults } from './faults.js';
import { Scenario } from './scenario.js';
import { trackSignals } from './signals.js';
import type { Violation } from './timeline.js';
import { World } from './world.js';

const TRACE_LINES_SHOWN = 40;

export interface Run {
  readonly seed: number;
  readonly violation: Violation | undefined;
  readonly trace: readonly string[];
  /** How many times a timer fired or a message arrived. */
  readonly steps: number;
  readonly simulatedMs: number;
  readonly faults: Readonly<Record<string, number>>;
}

export async function simulate(seed: number): Promise<Run> {
  const world = new World(seed);
  const { timeline } = world;
  const faults = new Faults(world);

  // A rejection that nothing handles would end a real process.
  const crash = (error) => timeline.violate('crash', error?.stack ?? String(error));
  process.on('unhandledRejection', crash);
  const releaseSignals = trackSignals();
  try {
    await new Scenario(world, faults).run();
    // Node reports a rejection that nothing handles once the ticks have run.
    await new Promise(setImmediate);
  } finally {
    releaseSignals();
    process.off('unhandledRejection', crash);
  }
  const { violation, trace, steps, now: simulatedMs } = timeline;
  return { seed, violation, trace, steps, simulatedMs, faults: faults.counts };
}

export function describeFailure({ seed, violation, trace }: Run) {
  return [
    ...trace.slice(-TRACE_LINES_SHOWN),
    `Seed ${seed} breaks the guarantee "${violation?.guarantee}": ${violation?.message}`,
    `Replay it with: npm run simulate -- 1 ${seed}`,
  ].join('\n');
}
