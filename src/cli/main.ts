#!/usr/bin/env node
// The `streamjob` command. commands/ declares the flags, and the other folders do the work. Each command
// imports its heavy parts only when it runs, so that none pays for another's libraries.
import { Command, CommanderError } from 'commander';
import packageJson from '../../package.json' with { type: 'json' };
import { toFailure } from '../support/failure.js';
import { addControlCommands } from './commands/control.js';
import { addImportCommand } from './commands/import.js';
import { addInitCommand } from './commands/init.js';
import { addOperatorCommand } from './commands/operator.js';
import { addPodCommands } from './commands/pods.js';
import { addRunCommand } from './commands/run.js';
import { addSnapshotsCommand } from './commands/snapshots.js';
import { addStateCommand } from './commands/state.js';
import { addValidateCommand } from './commands/validate.js';
import { EXIT, exitCodeFor, exitWhenFlushed } from './exit.js';
import { printError } from './output/terminal.js';

const program = new Command('streamjob')
  .description('Stateful stream jobs in TypeScript, exactly once, on this machine or on Kubernetes.')
  .version(packageJson.version)
  .addHelpText('after', '\nExit codes: 0 finished or stopped, 1 failed, 2 bad input.')
  .exitOverride();

addInitCommand(program);
addRunCommand(program);
addControlCommands(program);
addValidateCommand(program);
addImportCommand(program);
addSnapshotsCommand(program);
addStateCommand(program);
addOperatorCommand(program);
addPodCommands(program);

// A reader such as `head` may close the pipe early, which is not a failure.
process.stdout.on('error', () => {});
process.stderr.on('error', () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    // Commander has printed the help, the version or the error.
    await exitWhenFlushed(error.exitCode === 0 ? EXIT.ok : EXIT.badInput);
  } else {
    const failure = toFailure(error);
    printError(failure.message);
    await exitWhenFlushed(exitCodeFor(failure));
  }
}
