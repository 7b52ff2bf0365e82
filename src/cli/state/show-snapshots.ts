import { listSnapshots } from '../../storage/snapshot/list.js';
import { openStore } from '../../storage/stores/open.js';
import { formatSize } from '../../support/figures.js';
import { storageAccessFor } from '../input/storage-flags.js';
import type { SettingFlags } from '../options.js';
import { formatTable, formatTime } from '../output/table.js';
import { printLine } from '../output/terminal.js';

export interface SnapshotsFlags extends Pick<SettingFlags, 'set'> {
  readonly json?: boolean;
}

export async function showSnapshots(path: string, flags: SnapshotsFlags): Promise<void> {
  const store = await openStore(path, storageAccessFor(path, flags));
  const snapshots = await listSnapshots(store);
  if (flags.json) {
    process.stdout.write(`${JSON.stringify(snapshots, undefined, 2)}\n`);
  } else if (snapshots.length === 0) {
    printLine(`There are no snapshots in ${store.pathOf('')}.`);
  } else {
    const rows = snapshots.map(({ kind, time, size, path }) => [
      kind,
      formatTime(time),
      formatSize(size),
      path,
    ]);
    process.stdout.write(formatTable([['KIND', 'COMPLETED', 'SIZE', 'PATH'], ...rows]));
  }
}
