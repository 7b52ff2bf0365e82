// Installs and builds whatever is missing or stale, so that each npm script works in a new clone.
// It runs before anything is installed, so it is plain JavaScript with no imports but Node's.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

// The npm that runs this script hands down its own flags, such as those of `npm install --global`.
const INSTALL =
  'npm ci --include=dev --include=optional --global=false --dry-run=false ' +
  '--ignore-scripts --no-audit --no-fund --loglevel=error';
const BUILD_INPUTS = ['package.json', 'package-lock.json', 'scripts/build.mjs', 'scripts/licences.mjs'];

/** @param {string} path */
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

/** @param {string} path */
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Compares versions and not times, since a checkout touches the lockfile without changing it. */
function isInstalled() {
  // npm writes this last, so an interrupted install lacks it.
  if (!existsSync('node_modules/.package-lock.json')) return false;
  const installed = readJson('node_modules/.package-lock.json').packages;
  return Object.entries(readJson('package-lock.json').packages).every(
    ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
  );
}

function isBuilt() {
  const sources = readdirSync('src', { recursive: true, encoding: 'utf8' }).map((name) => join('src', name));
  const builtAt = changedAt('dist/.built');
  return builtAt > 0 && [...BUILD_INPUTS, ...sources].every((path) => changedAt(path) <= builtAt);
}

/**
 * All output goes to stderr, since stdout belongs to the script that follows.
 * @param {string} doing
 * @param {string} command
 */
function run(doing, command) {
  console.error(`${doing}...`);
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
if (!isInstalled()) run('Installing dependencies', INSTALL);
if (!isBuilt()) run('Building', 'node scripts/build.mjs');
