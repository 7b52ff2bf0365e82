import { existsSync, mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export interface WorkFolder {
  readonly path: string;
  /** Keeps this entry if the condition holds when the process exits. */
  keepIf(name: string, condition: () => boolean): void;
}

/** Creates a private temporary folder that is deleted when the process exits. */
export function createWorkFolder(): WorkFolder {
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'streamjob-')));
  const conditions = new Map<string, () => boolean>();
  process.on('exit', () => {
    const names = existsSync(path) ? readdirSync(path) : [];
    const unwanted = names.filter((name) => !conditions.get(name)?.());
    for (const name of unwanted.length === names.length ? ['.'] : unwanted) {
      rmSync(join(path, name), { recursive: true, force: true, maxRetries: 3 });
    }
  });
  return { path, keepIf: (name, condition) => void conditions.set(name, condition) };
}
