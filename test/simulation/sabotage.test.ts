// Shows that the simulation can fail. Each test takes one safeguard out, by wrapping the module that holds it.
import { afterEach, expect, test, vi } from 'vitest';
import { recordNumberIn } from '../../src/storage/layout.js';
import { describeFailure, simulate } from './simulate.js';
import type { Guarantee } from './timeline.js';
import { World } from './world.js';

const SEEDS_MAX = 1_000;

// A seed is all computing, so it takes many times as long on a busy machine.
vi.setConfig({ testTimeout: 300_000 });

const sabotage = vi.hoisted(() => ({ removed: undefined as string | undefined }));
afterEach(() => void (sabotage.removed = undefined));

vi.mock('../../src/storage/log/writer.js', async (original) => {
  const real = await original();
  class LogWriter extends real.LogWriter {
    constructor(context, newest) {
      const store = sabotage.removed === 'fence' ? blindToRivals(context.store) : context.store;
      super({ ...context, store }, newest);
    }
  }
  return { ...real, LogWriter };
});

vi.mock('../../src/runtime/jobmanager/checkpoints/completion.js', async (original) => {
  const real = await original();
  const { commitOutput } = await import('../../src/runtime/jobmanager/connector-calls/calls.js');
  const { describeCheckpoint, dueCommits } =
    await import('../../src/runtime/jobmanager/decide/snapshot-content.js');
  async function completeCheckpoint(context, checkpoint, ...others) {
    if (sabotage.removed === 'commit order') {
      const { jobId, settledThrough } = context.log.state;
      const metadata = describeCheckpoint(context.job, jobId, checkpoint, context.clock.now());
      for (const commit of dueCommits(metadata, settledThrough)) await commitOutput(context, commit, jobId);
    }
    return real.completeCheckpoint(context, checkpoint, ...others);
  }
  return { ...real, completeCheckpoint };
});

vi.mock('../../src/storage/log/retention.js', async (original) => {
  const real = await original();
  const unpinned = (state) =>
    sabotage.removed === 'retention pin' ? { ...state, restorePoint: undefined } : state;
  function applyRetention(state, now) {
    if (sabotage.removed !== 'retention pin') return real.applyRetention(state, now);
    const kept = real.applyRetention(unpinned(state), now);
    return { ...kept, restorePoint: kept.checkpoints.find(({ id }) => id === state.restorePoint)?.id };
  }
  return { ...real, applyRetention, nextExpiry: (state) => real.nextExpiry(unpinned(state)) };
});

vi.mock('../../src/runtime/taskmanager/checkpoints/barrier-handler.js', async (original) => {
  const real = await original();
  class BarrierHandler extends real.BarrierHandler {
    /** A channel that has delivered its barrier is read on. */
    isBlocked(channel) {
      return sabotage.removed !== 'barrier alignment' && super.isBlocked(channel);
    }

    /** Records that arrive after the snapshot, but before their channel's barrier, are not saved. */
    onItem(...parts) {
      if (sabotage.removed !== 'saving of late in-flight records') super.onItem(...parts);
    }
  }
  return { BarrierHandler };
});

vi.mock('../../src/runtime/taskmanager/checkpoints/read-in-flight.js', async (original) => {
  const real = await original();
  const readInFlight = async (...parts) => {
    const inputs = await real.readInFlight(...parts);
    return sabotage.removed === 'replay of in-flight records' ? [] : inputs;
  };
  return { readInFlight };
});

/** An append overwrites whatever has its name, and its writer never sees a later record. */
function blindToRivals(store) {
  let written = { number: 0, bytes: new Uint8Array() };
  return {
    ...store,
    async create(key, bytes) {
      written = { number: recordNumberIn(key), bytes };
      await store.put(key, bytes);
      return true;
    },
    get: async () => written.bytes,
    async *list(prefix) {
      for await (const object of store.list(prefix)) {
        if (recordNumberIn(object.key) <= written.number) yield object;
      }
    },
  };
}

const always = () => true;
const shuffles = ({ shape, cluster }: World) =>
  shape !== 'forward' && cluster.resource.template.settings.parallelism > 1;
const isUnaligned = (world: World) => {
  const { unaligned, alignedTimeout } = world.cluster.resource.template.settings.checkpoints;
  return shuffles(world) && unaligned && alignedTimeout === undefined;
};

/** Runs only the seeds whose first spec needs the safeguard. */
async function findBreach(guarantee: Guarantee, needsIt: (world: World) => boolean) {
  for (let seed = 1; seed <= SEEDS_MAX; seed++) {
    const run = needsIt(new World(seed)) ? await simulate(seed) : undefined;
    if (run?.violation?.guarantee === guarantee) return run;
  }
  return expect.fail(`None of ${SEEDS_MAX} seeds breaks it.`);
}

test.each<[string, Guarantee, (world: World) => boolean]>([
  ['fence', 'fence', always],
  ['commit order', 'once', always],
  ['retention pin', 'snapshots', always],
  ['barrier alignment', 'state', shuffles],
  ['saving of late in-flight records', 'snapshots', isUnaligned],
  ['replay of in-flight records', 'snapshots', isUnaligned],
])('without the %s, a seed breaks the guarantee "%s"', async (safeguard, guarantee, needsIt) => {
  sabotage.removed = safeguard;
  const run = await findBreach(guarantee, needsIt);

  expect(describeFailure(run)).toContain(`npm run simulate -- 1 ${run.seed}`);
  expect(await simulate(run.seed)).toEqual(run);

  sabotage.removed = undefined;
  expect((await simulate(run.seed)).violation).toBeUndefined();
});
