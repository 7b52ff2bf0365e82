// These tests check our model of how kubectl reads a file against kubectl itself. They need no cluster.
import { execFileSync, spawnSync } from 'node:child_process';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { asKubectlNames, asKubectlReads } from '../../src/cli/input/kubectl-scalars.js';
import { parseYaml } from '../../src/cli/input/yaml-file.js';
import { ROOT } from '../support/cli.js';

const TOOLS = process.env.TESTBED_TOOLS ?? join(homedir(), '.cache/streamjob-testbed');
const SEED = Number(process.env.SEED ?? 14);
const HEAD = 'apiVersion: streamjob.dev/v1\nkind: StreamJob\nmetadata: { name: a }\n';

beforeAll(() => void execFileSync(join(ROOT, 'test/testbed/install'), ['kubectl'], { stdio: 'inherit' }));

/** Returns the spec that kubectl sends, or undefined if kubectl rejects the text. */
function specSentFor(input: string) {
  const flags = ['patch', '--local', '--filename=-', '--type=merge', '--patch={}', '--output=json'];
  const { status, stdout } = spawnSync(join(TOOLS, 'bin/kubectl'), flags, {
    input,
    encoding: 'utf8',
    env: {},
  });
  return status === 0 ? JSON.parse(stdout).spec : undefined;
}

const WORDS =
  'y Y n N yes Yes YES yEs no No NO on On ON off Off OFF oFF true True tRUE 010 08 0o10 0O10 0x1F 0X1f -0x1F 0b11 0b-11 ' +
  '1_000 _1 1_ 1:30 190:20:30 1e3 1E+3 1e-7 1e999 1.10 1. .5 ._5 .5_5 +1 -0.0 1000000.0 123456.7 2026-03-14 ' +
  '2026-03-14T09:26:53Z 9223372036854775807 0xFFFFFFFFFFFFFFFFF 1.2.3 = 10s 512Mi';
const piece = fc.constantFrom(...'0 0 1 7 8 _ . - + e E x b o f :'.split(' '));
const generated = fc.array(piece, { minLength: 1, maxLength: 6 }).map((pieces) => pieces.join(''));
const SCALARS = [...WORDS.split(' '), ...fc.sample(generated, { seed: SEED, numRuns: 3_000 })].filter(
  (written) => !/^[-:]+$|:$/.test(written),
);

test(`values and keys without quotes are read as kubectl reads them (seed ${SEED})`, () => {
  const sent = specSentFor(
    `${HEAD}spec:\n${SCALARS.map((written) => `- ${written}: ${written}\n`).join('')}`,
  );
  const expected = SCALARS.map((written) => ({ [asKubectlNames(written)!]: asKubectlReads(written) }));
  const labelled = (entries) => entries.map((entry, index) => `${SCALARS[index]} ${JSON.stringify(entry)}`);
  expect(labelled(expected)).toEqual(labelled(sent));
});

test.each([
  'spec: { country: NO }',
  "spec: { country: 'NO', zip: !!str 010, at: 2026-03-14, time: 1:30, size: 1e3 }",
  'spec: { on: push }',
  'spec: { mode: 0644 }',
  'spec: { ~: 1 }',
  'spec: { a: .inf }',
  'spec: { a: 1, <<: { a: 2 } }',
  'spec: { <<: [{ a: 2, b: 1 }, { b: 3 }], a: 1 }',
  'spec: { url: http://a/b?c=1 }',
  'spec: { url: http://a:1/b }',
  'spec: [?a]',
  'spec: "a\\/b"',
  'spec: "a\\\\/b"',
  'spec: "\\ud83d\\ude00"',
  'spec: !!binary aGk=',
  'spec: !!timestamp 2026-03-14',
  'spec: !!set { a }',
  'spec: &a.b 1',
  'spec: "a\u0085b"',
  'spec: a\u0007b',
  'spec: |\n  \ta',
  'spec: |2\n  \ta',
  'spec: a\n\t\nstatus: b',
  'spec:\n- \ta',
  'spec: 1\n--- {}',
])('%j is reported if, and only if, kubectl reads it in another way', (lines) => {
  const text = `${HEAD}${lines}\n`;
  const [{ value, kubectlDifferences }] = parseYaml(text, 'job.yaml');
  const isSame = isDeepStrictEqual((value as { spec: unknown }).spec, specSentFor(text));
  expect(kubectlDifferences()).toHaveLength(isSame ? 0 : 1);
});
