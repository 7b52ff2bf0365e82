import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { streamJobCrd } from '../../scripts/generate/crd.js';
import { generatedFiles } from '../../scripts/generate/files.js';

test.each([...(await generatedFiles())])('%s is what `npm run generate` writes', (path, content) => {
  expect(readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8')).toBe(content);
});

test('the CRD fits the annotation in which client-side `kubectl apply` keeps a copy', () => {
  expect(JSON.stringify(streamJobCrd()).length).toBeLessThan(256 * 1024);
});

test("the CRD's only default is that of parallelism, so that lower layers keep their say", () => {
  const defaults = JSON.stringify(streamJobCrd()).match(/"default":[^,}]*/g);
  expect(defaults).toEqual(['"default":1']);
});
