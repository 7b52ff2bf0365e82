import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

export interface Finished {
  readonly stdout: string;
  readonly secondsToFirstOutput: number;
}

export const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

export async function runNode(args: readonly string[]): Promise<Finished> {
  const startedAt = performance.now();
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  let stdout = '';
  let stderr = '';
  let secondsToFirstOutput = Number.NaN;
  child.stdout.on('data', (chunk: Buffer) => {
    if (stdout === '') secondsToFirstOutput = (performance.now() - startedAt) / 1000;
    stdout += chunk.toString();
  });
  child.stderr.on('data', (chunk: Buffer) => (stderr += chunk.toString()));

  await once(child, 'close');
  if (child.exitCode !== 0) throw new Error(`node ${args.join(' ')} failed:\n${stderr}`);
  return { stdout, secondsToFirstOutput };
}

export function runJob(name: string, flags: readonly string[] = []): Promise<Finished> {
  return runNode([pathOf('../dist/cli.js'), 'run', pathOf(`jobs/${name}.ts`), '--port=0', ...flags]);
}
