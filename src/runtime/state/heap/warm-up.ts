// V8 compiles a branch that has never run as an exit from the optimised code, and treats a field that has
// never changed as a constant. The first checkpoint would take both kinds of exit in every step that has
// inlined the state's code, and the steps would run slowly until they were compiled again. So each thread
// goes through copy-on-write on scratch pages before any step runs.
import { TimerRows } from '../timers/timer-rows.js';
import { TablePage } from './table-page.js';

/** V8 begins to record what a function does only after some dozens of calls. */
const ROUNDS = 64;

let isWarm = false;

export function warmUpCopyOnWrite(): void {
  if (isWarm) return;
  isWarm = true;
  // The values are small integers, since anything else would make V8 box the numbers in all later pages.
  const page = new TablePage('');
  const timers = new TimerRows();
  page.insert(0, 0);
  timers.insert(0, 0);
  for (let round = 0; round < ROUNDS; round++) {
    const snapshots = [page.snapshot()];
    page.read(0);
    page.write(0, round);
    snapshots.push(page.snapshot());
    const row = page.insert(1, round);
    snapshots.push(page.snapshot());
    page.remove(row);
    for (const snapshot of snapshots) snapshot.release?.();

    timers.snapshot();
    const timer = timers.insert(1, round);
    timers.snapshot();
    timers.remove(timer);
  }
}
