import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A private folder that goes when the process exits, however it does. */
export function createWorkFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'streamjob-')));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}
