import { execFile } from 'node:child_process';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { pathOf } from '../processes.js';

export const TOOLS = process.env.TESTBED_TOOLS ?? join(homedir(), '.cache/streamjob-testbed');

/** Installs those parts of the testbed that are missing. */
export async function install(...parts: string[]): Promise<void> {
  await promisify(execFile)(pathOf('../test/testbed/install'), parts);
}
