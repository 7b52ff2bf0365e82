// Bundles the libraries into dist/. The bundle starts three times faster than node_modules, carries the undici
// override, which npm would not apply in a user's project, and spares Node 20 the libraries' engine warnings.
// `node scripts/build.mjs FOLDER` builds somewhere else, without the type declarations and RocksDB's binary.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { licenceNotices } from './licences.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const packageFolder = join(root, 'dist');
const target = resolve(process.argv[2] ?? packageFolder);
const staging = `${target}.next-${process.pid}`;

/**
 * Bundles the programs and entry points, and returns the files that went in.
 * @param {string} outdir
 */
async function bundle(outdir) {
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: {
      index: 'src/index.ts',
      testing: 'src/testing/index.ts',
      kafka: 'src/connectors/kafka/index.ts',
      iceberg: 'src/connectors/iceberg/index.ts',
      clickhouse: 'src/connectors/clickhouse/index.ts',
      cli: 'src/cli/main.ts',
      'slot-worker': 'src/runtime/taskmanager/slot-worker.ts',
      'watchdog-worker': 'src/runtime/loader/watchdog-worker.ts',
    },
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    minifyWhitespace: true,
    minifySyntax: true,
    legalComments: 'linked',
    metafile: true,
    external: ['esbuild', 'msgpackr-extract'],
    // This build of the Kafka client's codecs holds its WebAssembly, where the usual one reads a file.
    alias: { '@platformatic/wasm-utils': '@platformatic/wasm-utils/bundled' },
    // Bundled CommonJS libraries still call require() for Node's own modules.
    banner: {
      js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
    },
  });
  chmodSync(join(outdir, 'cli.js'), 0o755);
  return Object.keys(metafile.inputs);
}

/**
 * Bundles the page that a JobManager serves, and returns the files that went in.
 * @param {string} outdir
 */
async function bundleDashboard(outdir) {
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: {
      index: 'src/dashboard/index.html',
      icon: 'src/dashboard/icon.svg',
      main: 'src/dashboard/main.tsx',
      styles: 'src/dashboard/styles/index.css',
    },
    loader: { '.html': 'copy', '.svg': 'copy' },
    outdir,
    bundle: true,
    format: 'esm',
    target: ['chrome116', 'firefox121', 'safari17'],
    minify: true,
    legalComments: 'linked',
    metafile: true,
  });
  return Object.keys(metafile.inputs);
}

/** @param {string} outdir */
function declareTypes(outdir) {
  const tsc = ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.types.json', '--outDir', outdir];
  execFileSync(process.execPath, tsc, { cwd: root, stdio: 'inherit' });
}

/**
 * Copies this platform's RocksDB binary to where the bundle resolves it, and returns the files that went in.
 * The binary is also an optional dependency, but npm skips that on Node 20 because of its `engines` field.
 * @param {string} outdir
 */
function includeRocksDb(outdir) {
  const scope = 'node_modules/@harperfast';
  const binaries = readdirSync(join(root, scope))
    .filter((name) => name.startsWith(`rocksdb-js-${process.platform}-${process.arch}`))
    .map((name) => `${scope}/${name}`);
  for (const binary of binaries) cpSync(join(root, binary), join(outdir, binary), { recursive: true });
  return binaries.map((binary) => `${binary}/package.json`);
}

/** Renames the new build into place, so that nobody sees half a build and a failed one changes nothing. */
function swapIn() {
  const previous = `${target}.previous-${process.pid}`;
  if (existsSync(target)) renameSync(target, previous);
  renameSync(staging, target);
  rmSync(previous, { recursive: true, force: true });
}

const contents = existsSync(target) ? readdirSync(target) : [];
if (target !== packageFolder && contents.length > 0 && !contents.includes('.built')) {
  console.error(`${target} holds something else than a build. Name an empty or a new folder.`);
  process.exit(2);
}

try {
  const bundled = [...(await bundle(staging)), ...(await bundleDashboard(join(staging, 'dashboard')))];
  if (target === packageFolder) bundled.push(...includeRocksDb(staging));
  writeFileSync(join(staging, 'THIRD-PARTY-NOTICES.txt'), licenceNotices(root, bundled));
  cpSync(join(root, 'src/cli/init/template'), join(staging, 'template'), { recursive: true });
  cpSync(join(root, 'src/controller/engines/flink/start-flink.sh'), join(staging, 'start-flink.sh'));
  if (target === packageFolder) declareTypes(join(staging, 'types'));
  writeFileSync(join(staging, '.built'), '');
  swapIn();
} catch (error) {
  // esbuild and tsc have printed their findings already.
  const reported = error instanceof Error && ('errors' in error || 'status' in error);
  if (!reported) throw error;
  process.exitCode = 1;
} finally {
  rmSync(staging, { recursive: true, force: true });
}
