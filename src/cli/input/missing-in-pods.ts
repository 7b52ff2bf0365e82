// A job is compiled again in its pods. This finds what the build read here that its image or ConfigMap will lack.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { isMapping } from '../../config/mapping.js';
import { compilerConfigsOf, packageOf, packagesOf } from './build-inputs.js';
import { readDockerfile } from './dockerfile.js';
import type { JobInput } from './job-input.js';

interface Needs {
  /** `files` has the project's own files, including its compiler settings. */
  readonly files: readonly string[];
  readonly packages: readonly string[];
}

/**
 * Returns warnings rather than errors, since an image may be built in a way that cannot be seen from here.
 */
export function missingInPods(
  resourceFile: string,
  input: JobInput,
  compiled: string,
  filesRead: ReadonlySet<string>,
): string[] {
  const all = [...filesRead, ...compilerConfigsOf(filesRead)];
  const needs = {
    files: all.filter((file) => packageOf(file) === undefined),
    packages: [...new Set([...packagesOf(compiled), ...all.flatMap((file) => packageOf(file) ?? [])])],
  };
  const folder = realpathSync(dirname(resourceFile));
  return input.settings.job.configMap === undefined
    ? missingInImage(folder, needs)
    : missingInConfigMap(input, needs);
}

function missingInImage(folder: string, { files, packages }: Needs): string[] {
  const dockerfile = readDockerfile(folder);
  if (!dockerfile) return [];
  const lackedFiles = files.flatMap((file) => {
    const why = dockerfile.whyMissing(file);
    return why === undefined ? [] : `The job is built from ${shown(file)}, which its image will lack. ${why}`;
  });
  const lackedPackages = packages
    .filter((name) => !dockerfile.installsDevDependencies && !isInstalledInImage(folder, name))
    .map(
      (name) =>
        `The job needs the package ${name}, which its image will lack. List it under "dependencies" in package.json.`,
    );
  return [...lackedFiles, ...lackedPackages];
}

/** Checks npm's lock file, which marks the packages that only development needs. */
function isInstalledInImage(folder: string, name: string): boolean {
  const lockFile = join(folder, 'package-lock.json');
  if (!existsSync(lockFile)) return true;
  let lock: unknown;
  try {
    lock = JSON.parse(readFileSync(lockFile, 'utf8'));
  } catch {
    // npm itself reports a damaged lock file when the image is built.
    return true;
  }
  if (!isMapping(lock) || !isMapping(lock.packages)) return true;
  return Object.entries(lock.packages).some(
    ([path, entry]) => packageOf(path) === name && isMapping(entry) && entry.dev !== true,
  );
}

function missingInConfigMap({ entry, settings }: JobInput, { files, packages }: Needs): string[] {
  const folder = dirname(realpathSync(entry));
  const configMap = `the ConfigMap ${settings.job.configMap}`;
  const elsewhere = files
    .filter((file) => dirname(file) !== folder)
    .map(
      (file) =>
        `The job is built from ${shown(file)}, but ${configMap} can only hold files that lie beside ` +
        `${settings.job.entry}. Move it there, or put the code in an image.`,
    );
  if (packages.length === 0 || settings.image !== undefined) return elsewhere;
  return [
    ...elsewhere,
    `The job needs ${packages.join(', ')}, but ${configMap} holds no packages. Set image to one that has them.`,
  ];
}

function shown(file: string): string {
  return relative(process.cwd(), file);
}
