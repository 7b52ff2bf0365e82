import type { Command } from 'commander';
import { EXIT, exitWhenFlushed } from '../exit.js';
import type { SnapshotsFlags } from '../state/show-snapshots.js';
import { setOption } from '../options.js';

export function addSnapshotsCommand(program: Command): void {
  program
    .command('snapshots')
    .description('list the checkpoints and savepoints in a storage path, newest first')
    .argument('<path>', "a job's storage path: a folder, s3://bucket/folder or a path in HDFS")
    .addOption(setOption('a setting for S3 or HDFS, such as storage.s3.endpoint=http://localhost:9000'))
    .option('--json', 'print a JSON array')
    .action(async (path: string, flags: SnapshotsFlags) => {
      const { showSnapshots } = await import('../state/show-snapshots.js');
      await showSnapshots(path, flags);
      await exitWhenFlushed(EXIT.ok);
    });
}
