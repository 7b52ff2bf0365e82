import { keyGroupOf } from '../../graph/key-groups.js';
import { invariant } from '../../support/errors.js';
import type { KeyedTarget } from './backend.js';
import type { TableSnapshot } from './table-snapshot.js';

/** A millisecond or so of work, after which the slot's tasks get their turn. */
const ROWS_PER_TURN = 32_768;

/** The rows of a state's cuts by key group. They are in typed arrays, to spare the garbage collector. */
export interface GroupedRows {
  /** Where each key group of the range begins in the other two lists, and last where they end. */
  readonly starts: Uint32Array;
  readonly cutNumbers: Uint32Array;
  readonly rows: Uint16Array;
}

export async function groupRows(cuts: readonly TableSnapshot[], target: KeyedTarget): Promise<GroupedRows> {
  const starts = new Uint32Array(target.keyGroups.last - target.keyGroups.first + 2);
  await forEachRow(cuts, target, (group) => (starts[group + 1] as number)++);
  for (let group = 1; group < starts.length; group++)
    (starts[group] as number) += starts[group - 1] as number;

  const count = starts.at(-1) as number;
  const [cutNumbers, rows, next] = [new Uint32Array(count), new Uint16Array(count), starts.slice()];
  await forEachRow(cuts, target, (group, cutNumber, row) => {
    const place = (next[group] as number)++;
    cutNumbers[place] = cutNumber;
    rows[place] = row;
  });
  return { starts, cutNumbers, rows };
}

/** The group is counted from the first of the range. */
type Visit = (group: number, cutNumber: number, row: number) => void;

async function forEachRow(cuts: readonly TableSnapshot[], target: KeyedTarget, visit: Visit): Promise<void> {
  let rowsThisTurn = 0;
  for (const [cutNumber, cut] of cuts.entries()) {
    visitCut(cut, cutNumber, target, visit);
    rowsThisTurn += cut.keys.length;
    if (rowsThisTurn < ROWS_PER_TURN) continue;
    rowsThisTurn = 0;
    await target.clock.letOthersRun();
  }
}

function visitCut({ keys }: TableSnapshot, cutNumber: number, target: KeyedTarget, visit: Visit): void {
  const { keyGroups, maxParallelism } = target;
  for (let row = 0; row < keys.length; row++) {
    const key = keys[row];
    if (key === undefined) continue;
    const group = keyGroupOf(key, maxParallelism);
    invariant(
      group >= keyGroups.first && group <= keyGroups.last,
      "a key is outside of its subtask's key groups",
    );
    visit(group - keyGroups.first, cutNumber, row);
  }
}
