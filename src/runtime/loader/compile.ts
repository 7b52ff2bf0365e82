import { realpath, mkdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { BuildFailure, Message } from 'esbuild';
import { InputError } from '../../support/errors.js';
import { keepFileLocations, keepPackagesOutside, NODE_REQUIRE, collectFiles } from './plugins.js';

const ERRORS_SHOWN_MAX = 5;

const UNRESOLVED_ADVICE =
  '. Check the path, or install the package. An image or a ConfigMap must hold every file that the job imports, and ' +
  'tsconfig.json for a path alias. An image has no devDependencies.';

const BANNER = [
  "import { createRequire as __createRequire } from 'node:module';",
  `const ${NODE_REQUIRE} = __createRequire(import.meta.url), require = ${NODE_REQUIRE};`,
].join(' ');

/**
 * Bundles the job with its own files into one module, and returns its path. Types are not checked. Each file
 * that was read is added to `filesRead`, also if the job does not compile.
 */
export async function compileJob(entry: string, outFolder: string, filesRead?: Set<string>): Promise<string> {
  const found = await stat(entry).catch(() => undefined);
  if (!found?.isFile()) {
    throw new InputError(
      `The job's file ${entry} ${found ? 'is not a file' : 'does not exist'}. Check job.entry.`,
    );
  }

  await mkdir(outFolder, { recursive: true });
  // The source map's paths are relative, and Node reads them from where the file really is.
  const outfile = join(await realpath(outFolder), 'job.mjs');
  const esbuild = await import('esbuild');
  try {
    await esbuild.build({
      entryPoints: [resolve(entry)],
      outfile,
      bundle: true,
      format: 'esm',
      platform: 'node',
      target: `node${process.versions.node}`,
      // These two options make esbuild find a package's code as Node does.
      mainFields: ['main'],
      conditions: [],
      sourcemap: 'inline',
      sourcesContent: false,
      logLevel: 'silent',
      banner: { js: BANNER },
      plugins: [...(filesRead ? [collectFiles(filesRead)] : []), keepPackagesOutside, keepFileLocations],
    });
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors) throw error;
    const shown = errors.slice(0, ERRORS_SHOWN_MAX).map(describe);
    throw new InputError(`The job does not compile. ${shown.join('\n')}`);
  } finally {
    // esbuild's child process would otherwise hold memory for as long as the job runs.
    await esbuild.stop();
  }
  return outfile;
}

function describe({ location, text }: Message): string {
  const place = location ? `${location.file}:${location.line}:${location.column + 1}: ` : '';
  const advice = text.startsWith('Could not resolve') ? UNRESOLVED_ADVICE : '';
  return place + text + advice;
}
