import type { Command } from 'commander';
import { exitWhenFlushed } from '../exit.js';
import { logLevelOption } from '../options.js';
import type { OperatorFlags } from '../pod/operator.js';

export function addOperatorCommand(program: Command): void {
  program
    .command('operator')
    .description('run the StreamJob resources of a cluster; the chart starts this in a pod')
    .option('--default-image <image>', "for jobs that name no image (default: the operator's own)")
    .addOption(logLevelOption())
    .action(async (flags: OperatorFlags) => {
      const { serveOperator } = await import('../pod/operator.js');
      await exitWhenFlushed(await serveOperator(flags));
    });
}
