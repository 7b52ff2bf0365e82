// This file follows docs/tutorial.md as a reader does: it saves the files that the page shows, and types its
// commands.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ROOT } from '../../support/cli.js';

/** This pattern matches a code block, with the file that the sentence before it names, if it names one. */
const BLOCK = /(?:`([^`\n]+)`:\n\n)?^```(\w+)\n([^]*?)^```$/gm;

const APPLY_DIFF = `
  const [file, before, after] = process.argv.slice(1), text = fs.readFileSync(file, "utf8");
  assert(text.includes(before), file + " lacks the line " + before);
  fs.writeFileSync(file, text.replace(before, () => after));`;

const quoted = (text: string) => `'${text.replaceAll("'", String.raw`'\''`)}'`;

function commandsFor(file: string, language: string, code: string): string {
  if (language === 'sh') return code;
  if (language !== 'diff') return `printf %s ${quoted(code)} > ${file}`;
  const [before, after] = code.split('\n').map((line) => line.slice(1));
  return `node -e ${[APPLY_DIFF, file, before, after].map(quoted).join(' ')}`;
}

/** Returns the numbered parts of the tutorial as one shell script. `filesOnly` leaves their commands out. */
export function tutorialScript(parts: number[], { filesOnly = false } = {}): string {
  const sections = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8').split(/^## /m);
  return parts
    .flatMap((part) => [...sections.find((text) => text.startsWith(`${part}. `))!.matchAll(BLOCK)])
    .filter(([, , language]) => !filesOnly || language !== 'sh')
    .map(([, file, language, code]) => commandsFor(file, language, code))
    .join('\n');
}

/** Runs the script until its first error, and returns its standard output. */
export async function runScript(script: string, cwd: string, env: NodeJS.ProcessEnv): Promise<string> {
  const shell = spawn('bash', ['-e', '-c', script], { cwd, env, detached: true, stdio: 'pipe' });
  // A failed script leaves its background job in the shell's process group.
  onTestFinished(() => {
    if (shell.exitCode !== 0) killGroup(shell.pid!);
  });
  const output = { stdout: '', stderr: '' };
  shell.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  shell.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  shell.on('exit', (code) => code !== 0 && killGroup(shell.pid!));
  const code = await new Promise<number | null>((resolve) => shell.on('close', resolve));
  if (code !== 0) throw new Error(`The tutorial ended with ${code}:\n${output.stdout}\n${output.stderr}`);
  return output.stdout;
}

function killGroup(pid: number): void {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch {
    // The group is empty already.
  }
}
