import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';

/** Each name that the module exports, with the file that declares it. */
function exportsOf(file: string): { name: string; file: string }[] {
  const statements = readFileSync(file, 'utf8').matchAll(
    /^export (?:type )?(\*|\{[^}]*\}) from '(.*)\.js';/gm,
  );
  return [...statements].flatMap(([, names, path]) => {
    const from = join(dirname(file), `${path}.ts`);
    if (names === '*') return exportsOf(from);
    const passedOn = exportsOf(from);
    return names
      .match(/\b(?!type\b)\w+/g)!
      .map((name) => passedOn.find((one) => one.name === name) ?? { name, file: from });
  });
}

function hasExample({ name, file }: { name: string; file: string }): boolean {
  const comment = String.raw`/\*\*(?:(?!\*/)[^])*@example(?:(?!\*/)[^])*\*/`;
  return new RegExp(String.raw`${comment}\nexport (?:async )?\w+ ${name}\b`).test(readFileSync(file, 'utf8'));
}

const CONNECTORS = ['kafka', 'iceberg', 'clickhouse'].map((name) => `src/connectors/${name}/index.ts`);

test.each(['src/index.ts', 'src/testing/index.ts', ...CONNECTORS])(
  'every export of %s has a comment with an example',
  (entry) => {
    const all = exportsOf(join(ROOT, entry));
    expect(all.length).toBeGreaterThan(1);
    expect(all.filter((one) => !hasExample(one)).map(({ name }) => name)).toEqual([]);
  },
);
