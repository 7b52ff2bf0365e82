// Works out which files a project's Dockerfile puts into the image, with the project's folder as the build
// context.
import { existsSync } from 'node:fs';
import { join, posix, relative, sep } from 'node:path';
import dockerignore from '@balena/dockerignore';
import { readTextFile } from './text-file.js';

export interface Dockerfile {
  readonly path: string;
  /** Says why the file is not in the image and what to do, or returns undefined if it is there. */
  readonly whyMissing: (file: string) => string | undefined;
  /** `installsDevDependencies` is true if the image has the project's development dependencies too. */
  readonly installsDevDependencies: boolean;
}

/** Returns undefined if the folder has no Dockerfile, or one that copies from another stage or a variable. */
export function readDockerfile(folder: string): Dockerfile | undefined {
  const path = join(folder, 'Dockerfile');
  if (!existsSync(path)) return undefined;
  const text = readTextFile(path)
    .replace(/^\s*#.*\n/gm, '')
    .replace(/\\[ \t]*\n/g, ' ');
  const copies = [...text.matchAll(/^\s*(?:COPY|ADD)\s+(.*)/gim)].map(([, operands = '']) => operands);
  if (copies.some((operands) => /--from=|\$|<</.test(operands))) return undefined;

  const sources = copies.flatMap(sourcesOf).map((source) => posix.normalize(source).replace(/^\.\/?$/, '**'));
  // COPY has the same patterns as .dockerignore.
  const copied = matcherOf(sources.join('\n'));
  const ignoreFile = join(folder, '.dockerignore');
  const ignored = matcherOf(existsSync(ignoreFile) ? readTextFile(ignoreFile) : '');
  return {
    path,
    installsDevDependencies: /--include[= ]dev|--production=false|NODE_ENV[= ]development/.test(text),
    whyMissing(file) {
      const name = relative(folder, file).replaceAll(sep, '/');
      if (name.startsWith('../')) return `It lies outside the folder of ${path}. Move it there.`;
      if (ignored(name)) return `${ignoreFile} leaves it out. Change that.`;
      return copied(name) ? undefined : `Add "COPY ${name} ${name}" to ${path}.`;
    },
  };
}

function sourcesOf(operands: string): string[] {
  const paths = operands.replace(/^(--\S+\s+)*/, '');
  const words = paths.startsWith('[')
    ? [...paths.matchAll(/"([^"]*)"/g)].map(([, word = '']) => word)
    : paths.trim().split(/\s+/);
  return words.slice(0, -1);
}

function matcherOf(patterns: string): (name: string) => boolean {
  const matcher = dockerignore.default({ ignorecase: false }).add(patterns);
  return (name) => matcher.ignores(name);
}
