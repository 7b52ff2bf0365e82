import { expect, test } from 'vitest';
import { fieldsBelow, SPEC_FIELD } from '../../src/config/spec/fields.js';
import { fieldCases } from '../e2e/cluster/fields/cases.js';

test('each field of the spec has a case in test/e2e/cluster/fields/cases.ts', () => {
  const fields = [...fieldsBelow(SPEC_FIELD)].filter(([, { kind }]) => kind !== 'group');
  const cases = fieldCases({ bucket: 'bucket', endpoint: 'http://127.0.0.1:8333', image: 'image' });
  expect(Object.keys(cases).sort()).toEqual(fields.map(([path]) => path.join('.')).sort());
});
