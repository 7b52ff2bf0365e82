import { expect, test } from 'vitest';
import { noneChanges } from '../../src/graph/used-fields/readers.js';

// oxlint-disable-next-line typescript/no-implied-eval, no-new-func -- The text must reach the parser as written.
const functionOf = (text) => new Function(`'use strict'; return ${text}`)();
const isHarmless = (text) => noneChanges([{ read: functionOf(text), position: 0 }]);

test.each([
  '(r) => r',
  '({ a, b }) => ({ a, c: b.c * rate })',
  '(r) => ({ ...r, day: new Date(r.time).toISOString() })',
  '(line) => line.split(" ").filter(Boolean)',
  '(order) => order.items.map((item) => ({ order, item }))',
  '(r) => { let sum = 0; for (const n of r.list) sum += n; return Math.round(sum); }',
  '(r) => wanted.has(r.id) && log(`seen ${r.id}`)',
  '(r) => (total += r.n)',
])('%s changes nothing', (text) => expect(isHarmless(text)).toBe(true));

test.each([
  '(r) => (r.a.b = 1)',
  '(r) => r.a.n++',
  '(r) => delete r.a.b',
  '({ list }) => list.push(1)',
  '({ list }) => list?.push(1)',
  '({ a: { b = {} } }) => { b.c = 1; }',
  '(r) => { const { a } = r; a.b = 1; }',
  '(r) => { [r.a] = [1]; }',
  '(r) => r.list.map((item) => (item.seen = true))',
  '(r) => r.list.map(helper)',
  '(r) => helper(r.a)',
  '(r) => Object.assign(r.a, { b: 1 })',
  '(r) => { last = r; last.a = 1; }',
  '(r) => { for (item of r.list) item.a = 1; }',
  '(...all) => all[0]',
  'function () { arguments[0].a = 1; }',
])('%s may change its record', (text) => expect(isHarmless(text)).toBe(false));
