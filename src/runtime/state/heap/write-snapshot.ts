import type { StoredKey } from '../../../graph/keys.js';
import { checkpointFolder, keyedStateFile, keyIn } from '../../../storage/layout.js';
import type { KeyedBlocks } from '../../../storage/snapshot/model.js';
import { itemAt } from '../../../support/lists.js';
import { Inspector } from '../../values/inspector.js';
import type { KeyedTarget } from '../backend.js';
import { encodeBlock, type Block } from '../blocks.js';
import type { TableSnapshot, HeapState } from '../table-snapshot.js';
import { groupRows, type GroupedRows } from './group-rows.js';
import { invalidStateValue } from '../invalid-value.js';

const BLOCK_BYTES = 128 * 1024;
/** This many bytes take a millisecond or two, after which the slot's tasks get their turn. */
const BYTES_PER_TURN = 64 * 1024;

interface StateSnapshots {
  readonly name: string;
  readonly snapshots: readonly TableSnapshot[];
}

type SortedState = StateSnapshots & GroupedRows;

/**
 * Snapshots the states before it returns, and uploads them in the background. Empty state produces no part.
 */
export async function writeKeyed(states: readonly HeapState[], target: KeyedTarget): Promise<KeyedBlocks[]> {
  const all = states.map((state): StateSnapshots => ({ name: state.name, snapshots: state.snapshot() }));
  try {
    const nonEmpty: SortedState[] = [];
    for (const state of all) {
      const grouped = await groupRows(state.snapshots, target);
      if (grouped.rows.length > 0) nonEmpty.push({ ...state, ...grouped });
    }
    return nonEmpty.length === 0 ? [] : [await upload(nonEmpty, target)];
  } finally {
    for (const snapshot of all.flatMap(({ snapshots }) => snapshots)) snapshot.release?.();
  }
}

async function upload(states: readonly SortedState[], target: KeyedTarget): Promise<KeyedBlocks> {
  const { store, checkpointId, stepId, subtask, keyGroups, signal } = target;
  const fileName = keyedStateFile(stepId, subtask);
  const offsets = [0];
  let size = 0;

  async function* chunks(): AsyncGenerator<Uint8Array> {
    let turn: Buffer[] = [];
    let turnStart = 0;
    for (let group = 0; group <= keyGroups.last - keyGroups.first; group++) {
      for (const state of states) {
        for (const bytes of blocksOf(state, group)) {
          turn.push(bytes);
          size += bytes.length;
          if (size - turnStart < BYTES_PER_TURN) continue;

          yield Buffer.concat(turn);
          turn = [];
          turnStart = size;
          await target.clock.letOthersRun(signal);
        }
      }
      offsets.push(size);
    }
    signal.throwIfAborted();
    if (turn.length > 0) yield Buffer.concat(turn);
  }

  await store.upload(keyIn(checkpointFolder(checkpointId), fileName), chunks());
  return {
    type: 'keyed-blocks',
    files: [{ scope: 'snapshot', name: fileName, size }],
    firstKeyGroup: keyGroups.first,
    offsets,
    states: states.map(({ name }) => name),
  };
}

function* blocksOf(state: SortedState, group: number): Generator<Buffer> {
  const { name, snapshots, starts } = state;
  const end = starts[group + 1] as number;
  for (let next = starts[group] as number; next < end;) {
    const hasNamespaces = itemAt(snapshots, 0).namespaces !== undefined;
    const block: Block = { state: name, keys: [], namespaces: hasNamespaces ? [] : null, values: [] };
    const inspector = new Inspector();
    inspector.accepts(name);
    next = fill(block, inspector, state, next, end);
    yield encodeBlock(block, inspector);
  }
}

/** Fills a block with rows from `next` on, and returns the index of the first row that it left out. */
function fill(block: Block, inspector: Inspector, state: SortedState, next: number, end: number): number {
  const { name, snapshots, snapshotIndexes, rows } = state;
  for (; next < end && inspector.bytes < BLOCK_BYTES; next++) {
    const { keys, values, namespaces } = snapshots[snapshotIndexes[next] as number] as TableSnapshot;
    const row = rows[next] as number;
    const namespace = typeof namespaces === 'object' ? namespaces[row] : namespaces;
    // Keys are always portable, but they affect the block's size and format.
    inspector.accepts(keys[row]);
    inspector.accepts(namespace);
    if (!inspector.accepts(values[row])) throw invalidStateValue(values[row], name);
    block.keys.push(keys[row] as StoredKey);
    block.values.push(values[row]);
    block.namespaces?.push(namespace as StoredKey);
  }
  return next;
}
