// In-flight records are stored in snapshots as blocks, so this format must stay readable.

import type { StoredKey } from '../../graph/keys.js';
import { invariant } from '../../support/errors.js';
import { itemAt } from '../../support/lists.js';
import { encodeBlock, type Block } from '../state/blocks.js';
import { BatchBuilder } from './batch-builder.js';
import { checkHoldsRecords, createBatch, type Batch } from './batch.js';

/**
 * Encodes records that are in flight to the named input. A block has no column for counts, so a batch of
 * accumulators is rejected. An edge whose records a barrier may overtake therefore has no combiner.
 */
export function toInFlightBlock(input: string, batch: Batch): Buffer {
  checkHoldsRecords(batch);
  const { values, times, keys } = encodableColumnsOf(batch);
  return encodeBlock({
    state: input,
    keys: keys ? [...keys] : [],
    namespaces: times ? [...times] : null,
    values: [...values],
  });
}

/** Returns a block's records. Of keyed records, it returns only those whose key `ownsKey` accepts. */
export function fromInFlightBlock(block: Block, ownsKey: (key: StoredKey) => boolean): Batch {
  const { values, keys } = block;
  const times = (block.namespaces as number[] | null) ?? undefined;
  if (keys.length === 0) return createBatch(values, times);
  const all = createBatch(values, times, keys);
  const own = new BatchBuilder();
  for (let index = 0; index < keys.length; index++) if (ownsKey(itemAt(keys, index))) own.addFrom(all, index);
  return own.take();
}

/** A block holds no more than the columns. `second` is not lost, since the receiving channel sets it. */
function encodableColumnsOf(batch: Batch): Pick<Batch, 'values' | 'times' | 'keys' | 'counts'> {
  invariant(!batch.isBorrowed && !batch.read, 'a batch was encoded before an edge had packed it');
  return batch;
}
