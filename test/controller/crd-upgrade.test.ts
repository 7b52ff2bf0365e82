import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { upgradeCrd } from '../../src/controller/kubernetes/crd-upgrade.js';

function crdWith(...fields: string[]) {
  const items = { properties: Object.fromEntries(fields.map((field) => [field, {}])) };
  const openAPIV3Schema = { properties: { spec: { items } } };
  return { metadata: { name: 'jobs' }, spec: { versions: [{ name: 'v1', schema: { openAPIV3Schema } }] } };
}

test.each([
  [['a'], ['a', 'b'], 'Upgraded the CRD jobs.'],
  [['a', 'b'], ['a'], "The CRD jobs is newer than the chart's, and stays."],
  [
    ['a'],
    ['b'],
    "The CRD jobs lacks v1.spec[].b, but the chart's would drop v1.spec[].a from every resource.",
  ],
])('a CRD with %j never loses a field to one with %j', async (installed, wanted, message) => {
  let stored: object = crdWith(...installed);
  const transport = async ({ body }: { body?: object }) =>
    Readable.from([JSON.stringify((stored = body ?? stored))]);
  expect(await upgradeCrd(transport, crdWith(...wanted)).catch(String)).toContain(message);
  expect(stored).toEqual(crdWith(...(message.startsWith('Upgraded') ? wanted : installed)));
});
