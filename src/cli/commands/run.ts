import type { Command } from 'commander';
import { POD_PORTS } from '../../config/pods/pod-ports.js';
import { exitWhenFlushed } from '../exit.js';
import type { RunFlags } from '../local/run-job.js';
import { addSettingFlags, logLevelOption, wholeNumberFrom } from '../options.js';

const EXAMPLES = `
Records go to stdout and logs to stderr. Ctrl-C stops the job with a savepoint.

Examples:
  streamjob run job.ts --param input=books --parallelism 2
  streamjob run job.yaml --storage ./state --set checkpoints.interval=5s
  streamjob run job.ts --watch`;

export function addRunCommand(program: Command): void {
  const command = program
    .command('run')
    .description('run a job, or a StreamJob file, on this machine')
    .argument('<file>', 'a job (.ts or .js) or a StreamJob (.yaml)');
  addSettingFlags(command)
    .option(
      '--from-savepoint <path>',
      'start from this savepoint or retained checkpoint instead of the newest state',
    )
    .option('--watch', 'upgrade the job, with its state, whenever one of its files is saved')
    .option('--task-managers <count>', 'run the steps in this many child processes', wholeNumberFrom(1, 64))
    .option(
      '--port <port>',
      `the port for the REST API and /metrics; 0 picks a free one (default: ports.rest, or ${POD_PORTS.rest})`,
      wholeNumberFrom(0, 65_535),
    )
    .option('--print-code', 'print the code that is generated for steps, formats and edges to stderr')
    .addOption(logLevelOption())
    .addHelpText('after', EXAMPLES)
    .action(async (file: string, flags: RunFlags) => {
      const { runJob } = await import('../local/run-job.js');
      await exitWhenFlushed(await runJob(file, flags));
    });
}
