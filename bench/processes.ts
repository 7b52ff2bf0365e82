import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { familyOf, peakMbDuring } from './memory.js';

const LOOK_EVERY_MS = 50;

export const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

/** Ends processes and removes folders, the newest first, however the benchmark ends. */
const leftovers = new Set<() => void>();
process.on('exit', () => [...leftovers].reverse().forEach((clear) => clear()));

export function exitOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
}

export async function inTempFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'streamjob-bench-'));
  const remove = (): void => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  leftovers.add(remove);
  try {
    return await use(folder);
  } finally {
    leftovers.delete(remove);
    remove();
  }
}

export class Child {
  readonly pid: number;
  stdout = '';
  stderr = '';
  secondsToFirstOutput = Number.NaN;
  readonly #command: string;
  readonly #process;
  readonly #closed: Promise<unknown>;
  #hasEnded = false;

  constructor(program: string, args: readonly string[], env: NodeJS.ProcessEnv = {}) {
    const startedAt = performance.now();
    this.#command = [program, ...args].join(' ');
    this.#process = spawn(program, args, { env: { ...process.env, ...env } });
    this.pid = this.#process.pid ?? Number.NaN;
    this.#process.stdout.setEncoding('utf8').on('data', (text: string) => {
      if (this.stdout === '') this.secondsToFirstOutput = (performance.now() - startedAt) / 1000;
      this.stdout += text;
    });
    this.#process.stderr.setEncoding('utf8').on('data', (text: string) => (this.stderr += text));

    const kill = (): void => this.#killFamily();
    leftovers.add(kill);
    this.#closed = once(this.#process, 'close').finally(() => {
      this.#hasEnded = true;
      leftovers.delete(kill);
    });
  }

  send(line: string): void {
    this.#process.stdin.write(`${line}\n`);
  }

  /** Sends a line, and returns the rest of the next line that starts with "done". */
  ask(line: string, patienceMs?: number): Promise<string> {
    const printed = this.stdout.length;
    this.send(line);
    return this.until(() => /^done ?(.*)\n/m.exec(this.stdout.slice(printed))?.[1], patienceMs);
  }

  /** Throws unless the process exits with 0 in time. */
  async finished(patienceMs = 3_600_000): Promise<void> {
    const deadline = setTimeout(() => this.#killFamily(), patienceMs);
    const startedAt = performance.now();
    await this.#closed.finally(() => clearTimeout(deadline));
    if (performance.now() - startedAt >= patienceMs) throw this.#failure(`took over ${patienceMs / 1000} s`);
    if (this.#process.exitCode !== 0) throw this.#failure('failed');
  }

  /** Polls until there is a result, and throws if the process ends first. */
  async until<T>(look: () => T | undefined | Promise<T | undefined>, patienceMs = 120_000): Promise<T> {
    for (const deadline = Date.now() + patienceMs; Date.now() < deadline; await delay(LOOK_EVERY_MS)) {
      const seen = await look();
      if (seen !== undefined) return seen;
      if (this.#hasEnded) throw this.#failure('ended too early');
    }
    throw this.#failure(`was not ready in ${patienceMs / 1000} s`);
  }

  async kill(): Promise<void> {
    this.#killFamily();
    await this.#closed;
  }

  #killFamily(): void {
    if (this.#hasEnded) return;
    const descendants = familyOf([this.pid]).slice(1);
    this.#process.kill('SIGKILL');
    for (const { pid } of descendants) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {
        // The process has ended with its parent.
      }
    }
  }

  #failure(what: string): Error {
    return new Error(`${this.#command} ${what}:\n${this.stderr || this.stdout}`);
  }
}

export interface Finished {
  readonly stdout: string;
  readonly secondsToFirstOutput: number;
  readonly peakMb: number;
}

export async function runNode(
  args: readonly string[],
  node = process.execPath,
  patienceMs?: number,
): Promise<Finished> {
  const child = new Child(node, args);
  const peakMb = await peakMbDuring(child.finished(patienceMs), [child.pid]);
  return { stdout: child.stdout, secondsToFirstOutput: child.secondsToFirstOutput, peakMb };
}

/** Node's arguments to run a file of bench/jobs. A restart would spoil the measure, so a failure ends it. */
export function jobArguments(cli: string, name: string, flags: readonly string[] = []): string[] {
  return [cli, 'run', pathOf(`jobs/${name}.ts`), '--port=0', '--set=restart.strategy=none', ...flags];
}
