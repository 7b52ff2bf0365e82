import { Option, type Command } from 'commander';
import { EXIT, exitWhenFlushed } from '../exit.js';
import { setOption } from '../options.js';
import type { StateFlags } from '../state/show-state.js';

export function addStateCommand(program: Command): void {
  program
    .command('state')
    .description("show a snapshot's steps, states and sizes, or dump one state as JSON lines")
    .argument('<path>', 'a checkpoint, a savepoint, or a storage path for its newest snapshot')
    .option('--step <uid>', 'show only this step')
    .option('--count', "read every file, to verify it and count each state's entries and size")
    .addOption(
      new Option('--dump <state>', 'print the entries of this state, one per line').conflicts('count'),
    )
    .addOption(setOption('a setting for S3 or HDFS, such as storage.s3.endpoint=http://localhost:9000'))
    .option('--json', 'print a JSON object instead of the tables')
    .action(async (path: string, flags: StateFlags) => {
      const { showState } = await import('../state/show-state.js');
      await showState(path, flags);
      await exitWhenFlushed(EXIT.ok);
    });
}
