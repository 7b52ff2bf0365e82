import { keyGroupOf } from '../../../graph/key-groups.js';
import { invariant } from '../../../support/errors.js';
import type { KeyedTarget } from '../backend.js';
import type { TableSnapshot } from '../table-snapshot.js';

/** This many rows take about a millisecond, after which the slot's tasks get their turn. */
const ROWS_PER_TURN = 32_768;

/**
 * `GroupedRows` lists a state's snapshot rows by key group. It uses typed arrays to spare the garbage
 * collector.
 */
export interface GroupedRows {
  /**
   * `starts` holds the index at which each key group begins in the other two lists, followed by their length.
   */
  readonly starts: Uint32Array;
  readonly snapshotIndexes: Uint32Array;
  readonly rows: Uint16Array;
}

export async function groupRows(
  snapshots: readonly TableSnapshot[],
  target: KeyedTarget,
): Promise<GroupedRows> {
  const starts = new Uint32Array(target.keyGroups.last - target.keyGroups.first + 2);
  await forEachRow(snapshots, target, (group) => (starts[group + 1] as number)++);
  for (let group = 1; group < starts.length; group++)
    (starts[group] as number) += starts[group - 1] as number;

  const count = starts.at(-1) as number;
  const [snapshotIndexes, rows, next] = [new Uint32Array(count), new Uint16Array(count), starts.slice()];
  await forEachRow(snapshots, target, (group, snapshotIndex, row) => {
    const position = (next[group] as number)++;
    snapshotIndexes[position] = snapshotIndex;
    rows[position] = row;
  });
  return { starts, snapshotIndexes, rows };
}

/** `group` is relative to the first key group of the range. */
type Visit = (group: number, snapshotIndex: number, row: number) => void;

async function forEachRow(
  snapshots: readonly TableSnapshot[],
  target: KeyedTarget,
  visit: Visit,
): Promise<void> {
  let rowsThisTurn = 0;
  for (const [snapshotIndex, snapshot] of snapshots.entries()) {
    visitSnapshot(snapshot, snapshotIndex, target, visit);
    rowsThisTurn += snapshot.keys.length;
    if (rowsThisTurn < ROWS_PER_TURN) continue;
    rowsThisTurn = 0;
    await target.clock.letOthersRun();
  }
}

function visitSnapshot(
  { keys }: TableSnapshot,
  snapshotIndex: number,
  target: KeyedTarget,
  visit: Visit,
): void {
  const { keyGroups, maxParallelism } = target;
  for (let row = 0; row < keys.length; row++) {
    const key = keys[row];
    if (key === undefined) continue;
    const group = keyGroupOf(key, maxParallelism);
    invariant(
      group >= keyGroups.first && group <= keyGroups.last,
      "a key is outside of its subtask's key groups",
    );
    visit(group - keyGroups.first, snapshotIndex, row);
  }
}
