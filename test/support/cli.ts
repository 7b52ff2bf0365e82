// This file runs the built command line as a user would. Processes and folders are removed when the test that
// created them ends.
import { spawn, type ChildProcess } from 'node:child_process';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** STREAMJOB_TEST_DIST names another build than the one in dist/. */
export const CLI = resolve(ROOT, process.env.STREAMJOB_TEST_DIST ?? 'dist', 'cli.js');

export interface CliOptions {
  readonly cwd?: string;
  readonly env?: Record<string, string | undefined>;
  /** `detached` starts the process in its own process group, as a shell does. */
  readonly detached?: boolean;
}

/** A concurrent test must pass the `onTestFinished` of its own context. */
type OnFinished = typeof onTestFinished;

export interface CliResult {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface RunningCli {
  readonly child: ChildProcess;
  /** `output` is what the process has written so far. */
  readonly output: { stdout: string; stderr: string };
  /** `ended` resolves once the process, and every child that shares its output, has ended. */
  readonly ended: Promise<CliResult>;
}

export function startCli(
  args: readonly string[],
  { cwd, env, detached }: CliOptions = {},
  onFinished: OnFinished = onTestFinished,
): RunningCli {
  const child = spawn(process.execPath, [CLI, ...args], {
    cwd,
    detached,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const ended = new Promise<CliResult>((done) => child.on('close', (code) => done({ code, ...output })));
  onFinished(async () => {
    child.kill('SIGKILL');
    await ended;
  });
  return { child, output, ended };
}

export function runCli(args: readonly string[], options?: CliOptions): Promise<CliResult> {
  return startCli(args, options).ended;
}

/** Creates a new folder that holds the given files, by relative path. */
export function tempFolder(
  files: Record<string, string | Uint8Array> = {},
  onFinished: OnFinished = onTestFinished,
): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'streamjob-test-')));
  onFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** Retries until `check` returns a truthy value without throwing. The timeout allows for a loaded machine. */
export function eventually<T>(check: () => T | Promise<T>): Promise<NonNullable<T>> {
  return vi.waitFor(
    async () => {
      const value = await check();
      if (!value) throw new Error(`Still waiting for ${check.toString()}`);
      return value;
    },
    { timeout: 50_000, interval: 25 },
  );
}

export function linesOf(text: string): string[] {
  return text.split('\n').filter((line) => line !== '');
}

/** Returns the lines that a file sink has committed to a local folder. */
export function committedLines(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => name.startsWith('part-'))
    .flatMap((name) => linesOf(readFileSync(join(folder, name), 'utf8')));
}
