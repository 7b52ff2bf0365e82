import type { Command } from 'commander';
import { EXIT, exitWhenFlushed } from '../exit.js';

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('create a project with a job, its test, a StreamJob file and a Dockerfile')
    .argument('<folder>', 'a new folder, or one that has none of those files')
    .action(async (folder: string) => {
      const { initProject } = await import('../init/init-project.js');
      await initProject(folder);
      await exitWhenFlushed(EXIT.ok);
    });
}
