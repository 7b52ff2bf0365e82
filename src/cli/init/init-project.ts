// `streamjob init` copies the template and this copy of StreamJob into a new project. It never overwrites a
// file.

import { lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import packageJson from '../../../package.json' with { type: 'json' };
import { OWN_FOLDER_URL } from '../../runtime/loader/own-files.js';
import { codeOf, InputError, messageOf } from '../../support/errors.js';
import { forShell } from '../output/shell.js';
import { printLine } from '../output/terminal.js';
import { packOwnCopy, TARBALL_NAME } from './own-tarball.js';
import { projectNameFor, TEMPLATE_NAME } from './project-name.js';

/**
 * `FILES` maps each file of a project to its name in template/. The names differ where npm, git or the
 * compiler would otherwise act on the template's file.
 */
const FILES = {
  'src/job.ts': 'src/job.ts',
  'test/job.test.ts': 'test/job.test.ts',
  'data/orders.jsonl': 'data/orders.jsonl',
  'streamjob.yaml': 'streamjob.yaml',
  Dockerfile: 'Dockerfile',
  'README.md': 'README.md',
  'package.json': '_package.json',
  'tsconfig.json': '_tsconfig.json',
  '.gitignore': '_gitignore',
  '.dockerignore': '_dockerignore',
};
const TARBALL = `vendor/${TARBALL_NAME}`;
const TOOLS = ['@types/node', 'tsx', 'typescript'] as const;

export async function initProject(folder: string): Promise<void> {
  if (folder.trim() === '')
    throw new InputError("The folder's name is empty. Give a name, or . for this folder.");
  const name = projectNameFor(basename(resolve(folder)));
  inFolder(folder, () => refuseToOverwrite(folder));

  const files = Object.entries(FILES).map(([path, source]) => [path, contentOf(source, name)] as const);
  const tarball = await packOwnCopy();
  inFolder(folder, () => {
    for (const [path, content] of [...files, [TARBALL, tarball] as const]) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), content, { flag: 'wx' });
    }
  });
  printLine(nextCommands(folder, name));
}

function refuseToOverwrite(folder: string): void {
  const paths = [...Object.keys(FILES), TARBALL];
  const taken = paths.filter((path) => lstatSync(join(folder, path), { throwIfNoEntry: false }));
  if (taken.length === 0) return;
  throw new InputError(
    `${folder} already has ${taken.join(', ')}, so nothing was written. Name another folder.`,
  );
}

/** Reports an error of the file system as an input error, since the user can correct it. */
function inFolder(folder: string, work: () => void): void {
  try {
    work();
  } catch (cause) {
    if (codeOf(cause) === undefined) throw cause;
    throw new InputError(`Cannot create a project in ${folder}: ${messageOf(cause)}. Name another folder.`, {
      cause,
    });
  }
}

function contentOf(source: string, name: string): string {
  const text = readFileSync(new URL(`template/${source}`, OWN_FOLDER_URL), 'utf8').replaceAll(
    TEMPLATE_NAME,
    name,
  );
  if (source !== FILES['package.json']) return text;
  // The project gets the versions that StreamJob itself is checked with.
  const tools = Object.fromEntries(TOOLS.map((tool) => [tool, packageJson.devDependencies[tool]]));
  const devDependencies = { streamjob: `file:${TARBALL}`, ...tools };
  return `${JSON.stringify({ ...(JSON.parse(text) as object), devDependencies }, undefined, 2)}\n`;
}

function nextCommands(folder: string, name: string): string {
  const path = folder.startsWith('-') ? `./${folder}` : folder;
  const commands = [
    ...(resolve(folder) === process.cwd() ? [] : [`cd ${forShell(path)}`]),
    'npm install',
    'npm test',
    'npm start',
  ];
  const lines = commands.map((command) => `  ${command}`).join('\n');
  return `The project ${name} is in ${resolve(folder)}. Next:\n\n${lines}\n\nIts README.md says how to run it on Kubernetes.`;
}
