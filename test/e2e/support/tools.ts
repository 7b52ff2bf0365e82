import { execFileSync } from 'node:child_process';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../../support/cli.js';

const TOOLS = process.env.TESTBED_TOOLS ?? join(homedir(), '.cache/streamjob-testbed');

/** Returns the path of a program of the test bed, which is installed first if need be. */
export function installed(part: string, program = part) {
  execFileSync(join(ROOT, 'test/testbed/install'), [part], { stdio: 'inherit' });
  return join(TOOLS, 'bin', program);
}
