import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { StoredKey } from '../../graph/keys.js';
import { keyGroupOf } from '../../graph/key-groups.js';
import { checkpointFolder, keyedStateFile, keyIn } from '../../storage/layout.js';
import type { KeyedBlocks } from '../../storage/snapshot/model.js';
import { invariant } from '../../support/errors.js';
import { itemAt, upTo } from '../../support/lists.js';
import { Inspector } from '../exchange/inspector.js';
import type { KeyedTarget } from './backend.js';
import { encodeBlock, type Block } from './blocks.js';
import type { Cut, KeyedState } from './cut.js';
import { unfitForState } from './unfit-value.js';

const BLOCK_BYTES = 128 * 1024;
/** Each of these is a millisecond or two of work, after which the slot's tasks get their turn. */
const ROWS_PER_TURN = 32_768;
const BYTES_PER_TURN = 64 * 1024;

interface StateCuts {
  readonly name: string;
  readonly cuts: readonly Cut[];
}

interface SortedState extends StateCuts {
  /** For each key group of the range: a cut's index and a row in it, then the next such pair. */
  readonly places: readonly number[][];
}

/** Cuts the states before it returns, and uploads in the background. Empty state gives no part. */
export async function writeKeyed(states: readonly KeyedState[], target: KeyedTarget): Promise<KeyedBlocks[]> {
  const all = states.map((state): StateCuts => ({ name: state.name, cuts: state.cut() }));
  try {
    const filled: SortedState[] = [];
    for (const state of all) {
      const places = await sortByKeyGroup(state.cuts, target);
      if (places.some((group) => group.length > 0)) filled.push({ ...state, places });
    }
    return filled.length === 0 ? [] : [await upload(filled, target)];
  } finally {
    for (const cut of all.flatMap(({ cuts }) => cuts)) cut.release?.();
  }
}

async function sortByKeyGroup(cuts: readonly Cut[], target: KeyedTarget): Promise<number[][]> {
  const { keyGroups, maxParallelism } = target;
  const places = upTo(keyGroups.last - keyGroups.first + 1).map((): number[] => []);
  let rowsSeen = 0;
  for (const [cutIndex, { keys }] of cuts.entries()) {
    for (let row = 0; row < keys.length; row++) {
      if (++rowsSeen % ROWS_PER_TURN === 0) await letOthersRun();
      const key = keys[row];
      if (key === undefined) continue;
      const group = places[keyGroupOf(key, maxParallelism) - keyGroups.first];
      invariant(group, "a key is outside of its subtask's key groups");
      group.push(cutIndex, row);
    }
  }
  return places;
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
        for (const block of blocksOf(state, group)) {
          const bytes = encodeBlock(block);
          turn.push(bytes);
          size += bytes.length;
          if (size - turnStart < BYTES_PER_TURN) continue;

          yield Buffer.concat(turn);
          turn = [];
          turnStart = size;
          await letOthersRun(undefined, { signal });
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

function* blocksOf({ name, cuts, places }: SortedState, group: number): Generator<Block> {
  const pairs = itemAt(places, group);
  let next = 0;
  while (next < pairs.length) {
    const hasNamespaces = itemAt(cuts, 0).namespaces !== undefined;
    const block: Block = { state: name, keys: [], namespaces: hasNamespaces ? [] : null, values: [] };
    const inspector = new Inspector();

    for (; next < pairs.length && inspector.bytes < BLOCK_BYTES; next += 2) {
      const { keys, values, namespaces } = itemAt(cuts, itemAt(pairs, next));
      const row = itemAt(pairs, next + 1);
      const namespace = typeof namespaces === 'object' ? namespaces[row] : namespaces;
      // Keys are always portable, but count for the block's size.
      inspector.accepts(keys[row]);
      inspector.accepts(namespace);
      if (!inspector.accepts(values[row])) throw unfitForState(values[row], name);
      block.keys.push(keys[row] as StoredKey);
      block.values.push(values[row]);
      block.namespaces?.push(namespace as StoredKey);
    }
    yield block;
  }
}
