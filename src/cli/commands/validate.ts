import type { Command } from 'commander';
import { EXIT, exitWhenFlushed } from '../exit.js';
import type { ValidateFlags } from '../local/validate-job.js';
import { addSettingFlags } from '../options.js';

export function addValidateCommand(program: Command): void {
  const command = program
    .command('validate')
    .description('check a job or a StreamJob file, and print the effective settings')
    .argument('<file>', 'a job (.ts or .js) or a StreamJob (.yaml)');
  addSettingFlags(command)
    .option('--json', 'print the settings as a JSON spec, with durations in milliseconds')
    .action(async (file: string, flags: ValidateFlags) => {
      const { validateJob } = await import('../local/validate-job.js');
      await validateJob(file, flags);
      await exitWhenFlushed(EXIT.ok);
    });
}
