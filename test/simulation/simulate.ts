// One run: deploy, let things go wrong for a while, then see the job come back and finish.
import { Faults } from './faults.js';
import type { Violation } from './timeline.js';
import { World } from './world.js';

/** Most runs are short, which makes a seed cheap. */
const FAULTS_MS = [4_000, 4_000, 8_000, 16_000];
/** For each step of the way back. It allows for Leases to expire and for several restarts. */
const PATIENCE_MS = 90_000;
const AFTERMATH_MS = 20_000;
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
  try {
    await runIn(world, faults);
    // Node reports a rejection that nothing handles once the ticks have run.
    await new Promise(setImmediate);
  } finally {
    process.off('unhandledRejection', crash);
  }
  const { violation, trace, steps, now: simulatedMs } = timeline;
  return { seed, violation, trace, steps, simulatedMs, faults: faults.counts };
}

/** The event loop gets no turn meanwhile. */
export async function runIn(world: World, faults = new Faults(world)) {
  const { timeline } = world;
  await timeline.runUntil(() => false, world.chance.pick([0, 3_500, 3_500, 3_500]));
  faults.start();
  await timeline.runUntil(() => false, world.chance.pick(FAULTS_MS));
  faults.stop();
  await converge(world, faults);
}

export function describeFailure({ seed, violation, trace }: Run) {
  return [
    ...trace.slice(-TRACE_LINES_SHOWN),
    `Seed ${seed} breaks the guarantee "${violation?.guarantee}": ${violation?.message}`,
    `Replay it with: npm run simulate -- 1 ${seed}`,
  ].join('\n');
}

async function converge(world: World, faults: Faults) {
  const { timeline, cluster, input, ledger } = world;
  const expect = async (what: string, holds: () => boolean) => {
    if (await timeline.runUntil(holds, PATIENCE_MS)) return;
    const { phase, message, rollout } = cluster.resource.status ?? {};
    const status = JSON.stringify({ phase, message, rollout });
    if (!timeline.violation) timeline.violate('convergence', `It never came true that ${what}. ${status}`);
  };
  const isTrue = (type: string) => {
    const { generation, status } = cluster.resource;
    const condition = status?.conditions?.find((it) => it.type === type);
    return status?.observedGeneration === generation && condition?.status === 'True';
  };
  const isTurnedDown = () =>
    cluster.resource.status?.rollout?.rejected?.generation === cluster.resource.generation;

  await timeline.runUntil(() => false, Math.max(0, faults.lastUntil - timeline.now));
  faults.applySoundSpec();
  await expect('the applied spec runs or is turned down', () => isTrue('Ready') || isTurnedDown());
  if (isTurnedDown()) {
    // A fault that had yet to be noticed may fail an upgrade. Once all is quiet, nothing may.
    await timeline.runUntil(() => false, AFTERMATH_MS);
    faults.applySoundSpec();
  }
  await expect('the applied spec runs', () => isTrue('Ready'));
  const committed = ledger.committed.size;
  await expect('more output is committed', () => ledger.committed.size > committed);

  input.end();
  await expect('the job finishes', () => cluster.resource.status?.phase === 'Finished');
  if (!timeline.violation && ledger.committed.size !== input.total)
    timeline.violate('once', `The job finished with ${ledger.committed.size} of ${input.total} records.`);
  if (!timeline.violation && world.shape !== 'forward') ledger.checkTotals();
}
