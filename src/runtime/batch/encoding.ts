// A batch has two encodings. The wire format is only sent between slots of one version, so it may change
// freely. In-flight records are stored in snapshots as blocks, so that format must stay readable.

import type { StoredKey } from '../../graph/keys.js';
import { invariant } from '../../support/errors.js';
import { itemAt } from '../../support/lists.js';
import { encodeBlock, type Block } from '../state/blocks.js';
import { BatchBuilder } from './batch-builder.js';
import { checkHoldsRecords, createBatch, type Batch } from './batch.js';
import { decodeColumns, encodeColumns } from './columns.js';

export interface WireBatch {
  readonly length: number;
  /** `columns` holds the values, and then whichever of the times, keys and counts the batch has. */
  readonly columns: Buffer;
  readonly hasTimes: boolean;
  /** `keys` is `values` if each record is its own key, which saves a column. */
  readonly keys: 'none' | 'values' | 'column';
}

/** Encodes all columns for another thread. The result must be sent before the next call. */
export function toWireBatch(batch: Batch): WireBatch {
  const { values, times, keys, counts } = encodableColumnsOf(batch);
  const ownKeys = keys?.some((key, index) => !Object.is(key, values[index])) ? keys : undefined;
  return {
    length: values.length,
    columns: encodeColumns([values, times, ownKeys, counts].filter((column) => column !== undefined)),
    hasTimes: times !== undefined,
    keys: keys ? (ownKeys ? 'column' : 'values') : 'none',
  };
}

export function fromWireBatch(wire: WireBatch): Batch {
  const [values = [], ...rest] = decodeColumns(wire.columns, wire.length);
  const times = wire.hasTimes ? (rest.shift() as number[]) : undefined;
  const ownKeys = wire.keys === 'column' ? rest.shift() : undefined;
  const keys = (wire.keys === 'values' ? values : ownKeys) as StoredKey[] | undefined;
  return createBatch(values, times, keys, rest.shift() as number[] | undefined);
}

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

/** Neither format holds more than the columns. `second` is not lost, since the receiving channel sets it. */
function encodableColumnsOf(batch: Batch): Pick<Batch, 'values' | 'times' | 'keys' | 'counts'> {
  invariant(!batch.isBorrowed && !batch.read, 'a batch was encoded before an edge had packed it');
  return batch;
}
