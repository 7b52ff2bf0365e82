// Finds what compiling a job reads on this machine, besides its code.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const CONFIG_NAMES = ['tsconfig.json', 'jsconfig.json'];
/** These options change what the compiler finds or emits. The others only concern types. */
const BUILD_OPTION =
  /^(?!\s*\/[/*]).*"(paths|baseUrl|experimentalDecorators|useDefineForClassFields|verbatimModuleSyntax|jsx\w*)"\s*:/m;
const EXTENDS = /^(?!\s*\/[/*]).*"extends"\s*:\s*("[^"]*"|\[[^\]]*\])/m;
/** The compiled job names each package's file by its whole path. */
const PACKAGE_FILE = /(?:from |import |import\(|__nodeRequire\()"[^"\n]*?\/(node_modules\/[^"\n]*)"/g;

/**
 * Returns the tsconfig.json files that affect how these files compile, with all that lead to them by
 * `extends`.
 */
export function compilerConfigsOf(files: Iterable<string>): string[] {
  const folders = new Set([...files].map((file) => dirname(file)));
  const nearest = new Set([...folders].flatMap((folder) => nearestConfig(folder) ?? []));
  return [...new Set([...nearest].flatMap((config) => configsInEffect(config, [])))];
}

/** Returns the name of each package that the compiled job imports. */
export function packagesOf(compiled: string): string[] {
  const paths = [...readFileSync(compiled, 'utf8').matchAll(PACKAGE_FILE)].map(([, path = '']) => path);
  return [...new Set(paths.flatMap((path) => packageOf(path) ?? []))];
}

export function packageOf(file: string): string | undefined {
  return /.*node_modules[/\\]((?:@[^/\\]+[/\\])?[^/\\]+)/.exec(file)?.[1];
}

function nearestConfig(folder: string): string | undefined {
  if (packageOf(folder) !== undefined) return undefined;
  const found = CONFIG_NAMES.map((name) => join(folder, name)).find((file) => existsSync(file));
  return found ?? (dirname(folder) === folder ? undefined : nearestConfig(dirname(folder)));
}

function configsInEffect(config: string, extending: readonly string[]): string[] {
  if (extending.includes(config)) return [];
  const text = readFileSync(config, 'utf8');
  const names = [...(EXTENDS.exec(text)?.[1] ?? '').matchAll(/"([^"]+)"/g)].map(([, name = '']) => name);
  const bases = names
    .flatMap((name) => resolveBase(name, config) ?? [])
    .flatMap((base) => configsInEffect(base, [...extending, config]));
  return bases.length > 0 || BUILD_OPTION.test(text) ? [config, ...bases] : [];
}

function resolveBase(name: string, config: string): string | undefined {
  for (const candidate of [`${name}/tsconfig.json`, name]) {
    try {
      return createRequire(config).resolve(candidate);
    } catch {
      // The compiler also ignores a base that it cannot find.
    }
  }
  return undefined;
}
