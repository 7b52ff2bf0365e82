import { setTimeout as delay } from 'node:timers/promises';
import { upTo } from '../../src/support/lists.js';
import { batches, startJob } from '../runtime/harness.js';

export const UNALIGNED = { checkpoints: { unaligned: true } };

/** A generator of whole numbers below a limit. */
function seeded(seed: number) {
  let state = seed * 7919 + 1;
  return (limit: number) => (state = (state * 48_271) % 2_147_483_647) % limit;
}

/** The numbers below `count`. Split `s` has those with `n % splits === s`, in order. */
export function numbers(count: number, splits = 1, batchSize = 500) {
  const batchesOf = (all) =>
    upTo(Math.ceil(all.length / batchSize)).map((at) => all.slice(at * batchSize, (at + 1) * batchSize));
  return batches(...upTo(splits).map((split) => batchesOf(upTo(count).filter((n) => n % splits === split))));
}

/** A sink that knows what it had been given at each checkpoint. It takes `pauseMs` for each write. */
export function ledger(pauseMs = 0) {
  const writers = [];
  const open = () => {
    const writer = { records: [], lengths: new Map() };
    writers.push(writer);
    return {
      write(records) {
        for (const record of records) writer.records.push(record);
        return pauseMs > 0 ? delay(pauseMs) : undefined;
      },
      prepare: (id) => void writer.lengths.set(id, writer.records.length),
    };
  };
  /** Returns what was written up to the checkpoint, or everything if there is no id. */
  const upToCheckpoint = (id?) =>
    writers.flatMap(({ records, lengths }) => records.slice(0, lengths.get(id)));
  return { name: 'ledger', open, upToCheckpoint };
}

/**
 * Runs a job with crashes, each after some snapshots and a while more, and goes on at another parallelism.
 * Returns the output that a sink with commits would show, and the snapshots that were restored.
 */
export async function runWithCrashes(define, { seed, spec, take = (job) => job.checkpoint() }) {
  const random = seeded(seed);
  const output = [];
  const snapshots = [];
  const start = (sink) =>
    startJob((env) => define(env, sink), { parallelism: 1 + random(3), from: snapshots.at(-1), spec });

  for (let crash = 0; crash < 3; crash++) {
    const sink = ledger(2);
    const job = await start(sink);
    let snapshot;
    for (let left = 1 + random(2); left > 0 && !snapshot?.isLast; left--) {
      if (random(3) > 0) await delay(random(15));
      snapshot = await take(job);
    }
    await delay(random(5));
    await job.cancel();
    snapshots.push(snapshot);
    output.push(sink.upToCheckpoint(snapshot.id));
  }

  const sink = ledger();
  await (await start(sink)).drained();
  return { output: [...output, sink.upToCheckpoint()].flat(), snapshots };
}

export function ascending(values) {
  return values.toSorted((a, b) => a - b);
}
