import type { Command } from 'commander';
import { EXIT, exitWhenFlushed } from '../exit.js';
import type { ImportFlags } from '../import/import-file.js';

export function addImportCommand(program: Command): void {
  program
    .command('import')
    .description(
      "convert the Apache operator's FlinkDeployment to a StreamJob, and list what is not carried over",
    )
    .argument('<file>', 'a YAML or JSON file, or - for stdin')
    .option('--storage <path>', "the StreamJob's storage.path (default: beside the old checkpoints)")
    .action(async (file: string, flags: ImportFlags) => {
      const { importFile } = await import('../import/import-file.js');
      await importFile(file, flags);
      await exitWhenFlushed(EXIT.ok);
    });
}
