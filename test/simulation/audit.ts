// Checks a kept snapshot against the input, so that a wrong one shows although no run happens to restore it.
import { decodeBlocks } from '../../src/runtime/state/blocks.js';
import { fromEncodedValue } from '../../src/runtime/values/codec.js';
import { keyIn } from '../../src/storage/layout.js';
import type { Snapshot } from '../../src/storage/log/record.js';
import { readSnapshot } from '../../src/storage/snapshot/files.js';
import { allPartsOf, partsOfType } from '../../src/storage/snapshot/metadata.js';
import type { ObjectStore } from '../../src/storage/stores/object-store.js';
import { keyOf, numbersOf, SPLITS, type NumberSplit, type Order } from './input.js';
import type { Violation } from './timeline.js';
import type { World } from './world.js';

/** What a snapshot holds. */
interface Saved {
  readonly splits: NumberSplit[];
  /** The records in flight to the keyed step. */
  readonly toTotals: Order[];
  /** The keyed step's state: each key's newest result. */
  readonly totals: Order[];
  /** The records in flight to the sink. */
  readonly toSink: Order[];
  /** The names of the files that a restore would commit. */
  readonly pending: string[];
}

export async function auditSnapshot(world: World, store: ObjectStore, snapshot: Snapshot) {
  const violation = await readSaved(store, snapshot).then(
    (saved) => findFault(world, saved),
    (error) => ({ guarantee: 'snapshots', message: `It does not restore. ${String(error)}` }) as const,
  );
  if (violation)
    world.timeline.violate(violation.guarantee, `${snapshot.folder} is kept. ${violation.message}`);
}

async function readSaved(store: ObjectStore, snapshot: Snapshot): Promise<Saved> {
  const metadata = await readSnapshot(store, snapshot);
  const itemsOf = (type) =>
    partsOfType(allPartsOf(metadata), type).flatMap(({ items }) => fromEncodedValue(items));
  const ordersIn = async (uid: string, type: 'in-flight' | 'keyed-blocks') => {
    const orders: Order[] = [];
    const parts = metadata.steps.find((step) => step.uid === uid)?.subtasks.flat() ?? [];
    for (const { name, size } of partsOfType(parts, type).flatMap(({ files }) => files)) {
      const key = keyIn(snapshot.folder, name);
      for await (const { values } of decodeBlocks(store.read(key), size, key))
        orders.push(...(values as Order[]));
    }
    return orders;
  };
  return {
    splits: itemsOf('operator-list'),
    toTotals: await ordersIn('totals', 'in-flight'),
    totals: await ordersIn('totals', 'keyed-blocks'),
    toSink: await ordersIn('ledger', 'in-flight'),
    pending: itemsOf('pending-output'),
  };
}

/** Each record before the splits' positions is either in flight, or in its key's totals and on its way to the output. */
function findFault({ ledger, shape }: World, saved: Saved): Violation | undefined {
  const { splits, toTotals, totals, toSink, pending } = saved;
  if (new Set(splits.map(({ id }) => id)).size !== SPLITS || splits.length !== SPLITS)
    return { guarantee: 'snapshots', message: `It has the splits ${JSON.stringify(splits)}.` };

  const processed = new Set(splits.flatMap(({ id, position }) => numbersOf(id, 0, position)));
  const surplus = toTotals.find(({ number }) => !processed.delete(number));
  if (surplus)
    return { guarantee: 'once', message: `Going on from it would repeat record ${surplus.number}.` };

  const uncommitted = new Set(
    [...toSink, ...pending.flatMap((name) => ledger.staged.get(name) ?? [])].map(({ number }) => number),
  );
  const lost = [...processed].find((number) => !ledger.committed.has(number) && !uncommitted.has(number));
  if (lost !== undefined)
    return { guarantee: 'snapshots', message: `Going on from it would lose record ${lost}.` };
  if (shape === 'forward') return undefined;

  const expected = new Map<number, Order>();
  for (const number of processed) {
    const { count, sum } = expected.get(keyOf(number)) ?? { count: 0, sum: 0 };
    expected.set(keyOf(number), { number, count: count + 1, sum: sum + number });
  }
  const [held, wanted] = [describe(totals), describe([...expected.values()])];
  return held === wanted ? undefined : { guarantee: 'state', message: `It holds ${held}, not ${wanted}.` };
}

function describe(totals: readonly Order[]) {
  const byKey = totals.map(({ number, count, sum }) => `${keyOf(number)}: ${count} for ${sum}`);
  return `{${byKey.sort().join(', ')}}`;
}
