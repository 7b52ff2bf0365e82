import { isUtf8 } from 'node:buffer';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import { dirname, extname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from 'esbuild';
import { ENTRY_POINT_URLS } from './own-files.js';

/** Every compiled job defines this function at its top. esbuild leaves calls of this name alone. */
export const NODE_REQUIRE = '__nodeRequire';

const REQUIRED = 'required';
const OWN_REQUEST = Symbol('own request');

/** Leaves npm packages where they are, since many cannot be bundled: native code, files read by path. */
export const keepPackagesOutside: Plugin = {
  name: 'packages',
  setup(build) {
    build.onResolve({ filter: /^[^./]/ }, (args) => resolvePackage(build, args));
    // esbuild's wrapper lets every export of a CommonJS package be imported by name.
    build.onLoad({ filter: /./, namespace: REQUIRED }, ({ path }) => ({
      contents: `module.exports = ${NODE_REQUIRE}(${JSON.stringify(path)});`,
    }));
  },
};

async function resolvePackage(build: PluginBuild, args: OnResolveArgs): Promise<OnResolveResult | undefined> {
  const { path, kind, importer, resolveDir } = args;
  if (args.pluginData === OWN_REQUEST || kind === 'entry-point' || isBuiltin(path)) return undefined;

  const own = ENTRY_POINT_URLS.get(path);
  if (own) return { path: own.href, external: true };

  const found = await build.resolve(path, { kind, importer, resolveDir, pluginData: OWN_REQUEST });
  const isInstalledCode = /[/\\]node_modules[/\\].*\.(?:[cm]?js|node)$/.test(found.path);
  if (!isInstalledCode) return undefined;
  if (kind !== 'require-call' && (await isEsModule(found.path))) {
    return { path: pathToFileURL(found.path).href, external: true };
  }
  return { path: found.path, namespace: REQUIRED };
}

async function isEsModule(file: string): Promise<boolean> {
  if (extname(file) !== '.js') return extname(file) === '.mjs';
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    const manifest = join(folder, 'package.json');
    if (!existsSync(manifest)) continue;
    return (JSON.parse(await readFile(manifest, 'utf8')) as { type?: string }).type === 'module';
  }
  return false;
}

/** Keeps `import.meta` and `__dirname` pointing at the job's own files, which may have data beside them. */
export const keepFileLocations: Plugin = {
  name: 'file-locations',
  setup(build) {
    build.onLoad({ filter: /\.[cm]?[jt]s$/, namespace: 'file' }, async ({ path }) => {
      const bytes = await readFile(path);
      // esbuild would replace the bytes that it cannot read, and so change the job's strings unnoticed.
      if (!isUtf8(bytes)) return { errors: [{ text: `${path} is not UTF-8. Save it as UTF-8.` }] };
      const source = bytes.toString();
      if (!/import\.meta|__dirname|__filename/.test(source)) return undefined;

      const transformed = await build.esbuild
        .transform(source, {
          loader: path.endsWith('ts') ? 'ts' : 'js',
          sourcefile: path,
          sourcemap: 'inline',
          define: {
            'import.meta.url': JSON.stringify(pathToFileURL(path).href),
            'import.meta.dirname': JSON.stringify(dirname(path)),
            'import.meta.filename': JSON.stringify(path),
            __dirname: JSON.stringify(dirname(path)),
            __filename: JSON.stringify(path),
          },
        })
        // esbuild then loads the file itself, and reports the same error with its place.
        .catch(() => undefined);
      return transformed && { contents: transformed.code, loader: 'js' };
    });
  },
};

export function collectFiles(files: Set<string>): Plugin {
  return {
    name: 'note-files',
    setup(build) {
      build.onLoad({ filter: /./, namespace: 'file' }, ({ path }) => void files.add(path));
    },
  };
}
