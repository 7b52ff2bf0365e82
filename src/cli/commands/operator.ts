import { InvalidArgumentError, type Command } from 'commander';
import { EXIT, exitWhenFlushed } from '../exit.js';
import { logLevelOption } from '../options.js';
import type { OperatorFlags } from '../pod/operator.js';
import type { PrepareFlags } from '../pod/prepare-operator.js';

function namespaceList(text: string): string[] {
  const names = text.split(',');
  if (names.every((name) => /^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/.test(name))) return [...new Set(names)];
  throw new InvalidArgumentError('Give names of namespaces with commas between them, such as team-a,team-b.');
}

export function addOperatorCommand(program: Command): void {
  program
    .command('operator')
    .description('run the StreamJob resources of a cluster; the chart starts this in a pod')
    .option('--default-image <image>', "the image for jobs that name none (default: the operator's own)")
    .option('--job-defaults <json>', 'a partial spec with defaults for every job')
    .option(
      '--namespaces <names>',
      'the namespaces to watch, separated by commas (default: all)',
      namespaceList,
    )
    .addOption(logLevelOption())
    .action(async (flags: OperatorFlags) => {
      const { serveOperator } = await import('../pod/operator.js');
      await exitWhenFlushed(await serveOperator(flags));
    });
  program
    .command('prepare-operator', { hidden: true })
    .description("check the chart's jobDefaults and upgrade its CRDs; Helm runs this in a hook")
    .option('--job-defaults <json>', 'as for `streamjob operator`')
    .option('--crds <file>', 'a JSON list of the CRDs to upgrade')
    .action(async (flags: PrepareFlags) => {
      const { prepareOperator } = await import('../pod/prepare-operator.js');
      await prepareOperator(flags);
      await exitWhenFlushed(EXIT.ok);
    });
}
