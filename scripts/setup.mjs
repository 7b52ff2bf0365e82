// Installs and builds whatever is missing or stale, so that each npm script works in a new clone.
// It runs before anything is installed, so it is plain JavaScript with no imports but Node's.
import { execFileSync, execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** @param {string} path */
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @type {import('node:child_process').StdioOptions} */
const toStderr = ['ignore', 2, 2];

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  console.error('Installing dependencies...');
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error', { stdio: toStderr });
}

const sources = readdirSync('src', { recursive: true, encoding: 'utf8' }).map((name) => join('src', name));
const builtAt = changedAt('dist/.built');
if (['package-lock.json', 'scripts/build.mjs', ...sources].some((path) => changedAt(path) > builtAt)) {
  execFileSync(process.execPath, ['scripts/build.mjs'], { stdio: toStderr });
}
