import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { readResourceFile } from '../../src/cli/input/resource-file.js';
import { resolveSettings } from '../../src/config/resolve/resolve.js';
import { ROOT, runCli, tempFolder } from '../support/cli.js';

const DOCS = readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' }).map(
  (name) => `docs/${name}`,
);
const PAGES = ['README.md', 'CONTRIBUTING.md', 'examples/README.md', ...DOCS].filter((name) =>
  name.endsWith('.md'),
);
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');

function blocksIn(language) {
  const fenced = new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\`$`, 'gm');
  // The API reference shows signatures and fragments, which are not programs.
  return PAGES.filter((page) => !page.startsWith('docs/api/')).flatMap((page) =>
    [...textOf(page).matchAll(fenced)].map(([, code], index) => ({
      name: `${page.replaceAll('/', '-')}-${index + 1}`,
      code,
    })),
  );
}

test("every TypeScript block compiles against the package's types", () => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: 'nodenext',
    target: 'es2023',
    types: ['node'],
    typeRoots: [join(ROOT, 'node_modules/@types')],
    paths: {
      streamjob: [join(ROOT, 'dist/types/index.d.ts')],
      'streamjob/testing': [join(ROOT, 'dist/types/testing/index.d.ts')],
      'streamjob/*': [join(ROOT, 'dist/types/connectors/*/index.d.ts')],
      zod: [join(ROOT, 'node_modules/zod/index.d.ts')],
    },
  };
  const folder = tempFolder({
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    ...Object.fromEntries(blocksIn('ts').map(({ name, code }) => [`${name}.mts`, code])),
  });
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const { stdout, status } = spawnSync(process.execPath, [tsc], { cwd: folder, encoding: 'utf8' });
  expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
});

test.each(blocksIn('yaml').filter(({ code }) => /^kind: StreamJob$/m.test(code)))(
  'the resource in $name is valid',
  ({ code }) => {
    const { spec } = readResourceFile(join(tempFolder({ 'job.yaml': code }), 'job.yaml'));
    expect(() => resolveSettings([spec])).not.toThrow();
  },
);

test("the README's job runs", async () => {
  const cwd = tempFolder({ 'job.ts': blocksIn('ts')[0].code });
  const input = join(ROOT, 'examples/trading-monitor/trades.jsonl');
  const run = await runCli(['run', 'job.ts', '--port=0', `--param=input=${input}`, '--param=output=out'], {
    cwd,
  });
  expect(run.code).toBe(0);
  expect(readdirSync(join(cwd, 'out'))).toContainEqual(expect.stringMatching(/^part-/));
});

test.each(PAGES)('the links in %s lead somewhere', (page) => {
  const broken = [...textOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(
    ([, file, anchor]) => {
      const target = file === '' ? page : join(dirname(page), file);
      return !existsSync(join(ROOT, target)) || (anchor && !anchorsIn(target).includes(anchor));
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('the README links every page', () => {
  const unlisted = PAGES.slice(1).filter((page) => !textOf('README.md').includes(`](${page})`));
  expect(unlisted).toEqual([]);
});

function anchorsIn(page) {
  return [...textOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}
