import { InvalidArgumentError, Option } from 'commander';
import { pathOf } from './processes.js';

export function listOption(flag: string, description: string, choices: readonly string[]): Option {
  return new Option(`${flag} <list>`, description).default(choices, choices.join(',')).argParser((text) => {
    const chosen = text.split(',');
    if (chosen.every((name) => choices.includes(name))) return chosen;
    throw new InvalidArgumentError(`Choose from ${choices.join(',')}.`);
  });
}

export function countOption(flag: string, description: string, least: number, most: number): Option {
  return new Option(`${flag} <count>`, description).argParser((text) => {
    const count = Number(text);
    if (Number.isInteger(count) && count >= least && count <= most) return count;
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  });
}

export function cliOption(): Option {
  return new Option('--cli <file>', 'the build to measure').default(pathOf('../dist/cli.js'), 'dist/cli.js');
}
