import { transformSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { emitsFreshObjects } from '../../../src/graph/used-fields/fresh-objects.js';
import { allOnlyRead, readingOfAll, readingOfHandler } from '../../../src/graph/used-fields/readers.js';
import { evaluate } from './evaluate.js';

const ALL = undefined;

const sorted = (reading) => reading && [...new Set<string>(reading.fields)].toSorted();
const fieldsOf = (read, position = 0) => sorted(readingOfAll([{ read, position }]));

/** Returns the function as it is written, and as esbuild emits it with and without minifying. */
function formsOf(text: string) {
  const emitted = [{}, { minify: true }].map((options) => {
    const { code } = transformSync(`result.given = ${text}`, { loader: 'ts', target: 'node20', ...options });
    return evaluate(`(() => { const result = {}; ${code}; return result.given; })()`);
  });
  return [evaluate(text), ...emitted];
}

describe('the fields that a function reads', () => {
  it.each([
    ['() => 1', []],
    ['(r) => 1', []],
    ['r => r.a + r.b', ['a', 'b']],
    [`(r) => r?.a ?? r['b c'] ?? r?.["d"] ?? r[0]`, ['0', 'a', 'b c', 'd']],
    ['(r) => r.größe + r.\\u0061', ['a', 'größe']],
    ['(r) => r.a.b.c() + r.d?.()?.e', ALL],
    ['(r) => r.a.b.c() + r.d.e?.()', ['a', 'd']],
    ['(r) => { r.a.b = 1; delete r.c.d; r.e.f++; }', ['a', 'c', 'e']],
    ['(r) => helper(r.a, ...r.b)', ['a', 'b']],
    ['(r) => (0, r.a)()', ['a']],
    ['(r) => `${r.a}` + tag`${r.b}`', ['a', 'b']],
    ['(r) => ({ r: other.r, [r.a]: r.b })', ['a', 'b']],
    ['(r) => other[r.a]', ['a']],
    ['(r) => r.a.map((item) => item.x + r.b)', ['a', 'b']],
    ['(r) => { for (const item of r.a) use(item); for (const name in r.b) use(name); }', ['a', 'b']],
    ['(r) => { const { x = r.a } = other; return x; }', ['a']],
    ['(r) => { const { a, b: { c } } = r; return a + c + r.d; }', ['a', 'b', 'd']],
    ['(r = {}, n = r.a) => n', ['a']],
    [`({ a, b: [c, ...d], 'e f': e = 1, ['g']: { ...h } }) => [a, c, d, e, h]`, ['a', 'b', 'e f', 'g']],
    ['({ a } = {}) => a', ['a']],
    ['(r) => "r" + /r/.source /* r */ + r.a', ['a']],
    ['function named(r) { return this.scale * r.a; }', ['a']],
    ['function* (r) { yield r.a; yield* r.b; }', ['a', 'b']],
    ['({ add(r) { return super.x + r.a; } }).add', ['a']],
    ['({ *"a b"(r) { yield r.a; } })["a b"]', ['a']],
    ['new (class { #n = 1; add(r) { return this.#n + r.a; } })().add', ['a']],
  ])('of %s are %j', (text, fields) => {
    for (const form of formsOf(text)) expect(fieldsOf(form), String(form)).toEqual(fields);
  });

  it.each([
    '(r) => r',
    '(r) => [r]',
    '(r) => ({ r })',
    '(r) => ({ ...r })',
    '(r) => helper(r)',
    '(r) => `${r}`',
    '(r) => (r ?? other).a',
    '(r) => other[r]',
    '(r) => ({ [r]: 1 })',
    '(r) => { const alias = r; return alias.a + alias.b; }',
    '(r) => { kept = r; }',
    '(r) => { throw r; }',
    '(r) => () => r',
    '(r, alias = r) => alias.a',
    '(r) => class { field = r; }',
    '(r) => { const { a, ...rest } = r; return rest; }',
    '(r) => { const [first] = r; return first; }',
    '(r) => { const { [name]: a } = r; return a; }',
    '(r) => (kept = { a } = r)',
    '(r) => r[name]',
    '(r) => r[`a${name}`]',
    '(r) => "a" in r',
    '(r) => { for (const name in r) use(name); }',
    '(r) => r.total()',
    '(r) => r.total?.()',
    '(r) => r?.total()',
    '(r) => (r.total)()',
    '(r) => (r?.total)()',
    '(r) => r.total`x`',
    '(r) => { r.a = 1; }',
    '(r) => { r.a ??= 1; }',
    '(r) => { r.a++; }',
    '(r) => { delete r.a; }',
    '(r) => { delete r?.a; }',
    '(r) => { [r.a] = other; }',
    '(r) => { [...r.a] = other; }',
    '(r) => { ({ x: r.a } = other); }',
    '(r) => { ({ x: r.a = 1 } = other); }',
    '(r) => { ({ ...r.a } = other); }',
    '(r) => { for (r.a of other); }',
    '(r) => { for (r.a in other); }',
    '(r) => { r = other; return r.a; }',
    '(r) => r.constructor',
    '(r) => r.__proto__',
    '(r) => r.valueOf',
    '({ toString }) => toString',
    '({ a, ...rest }) => rest',
    '({ [name]: a }) => a',
    '([a, b]) => a + b',
    '(...all) => all[0].a',
    'function () { return arguments[0].a; }',
    'function ({ a }) { return (() => arguments[0].b)(); }',
    '(r) => eval("r.a")',
    '((r) => r.a).bind(null)',
    'new Proxy((r) => r.a, {})',
    'Boolean',
    'JSON.stringify',
    'class { constructor(r) {} }',
  ])('of %s are all', (text) => {
    for (const form of formsOf(text)) expect(fieldsOf(form), String(form)).toBe(ALL);
  });

  it('are all if the name is declared again', () => {
    expect(fieldsOf(evaluate('(r) => r.a.map((r) => r.b)'))).toBe(ALL);
    expect(fieldsOf(evaluate('(r) => { try {} catch (r) { return r.a; } }'))).toBe(ALL);
  });

  it('are all for a function that is not strict, or very long', () => {
    expect(fieldsOf(evaluate('Function("r", "return r.a")'))).toBe(ALL);
    expect(fieldsOf(evaluate(`(r) => r.a${' + 1'.repeat(30_000)}`))).toBe(ALL);
  });

  it('do not depend on a toString of its own', () => {
    expect(fieldsOf(Object.assign(evaluate('(r) => r.a'), { toString: () => '(r) => r.b' }))).toEqual(['a']);
  });

  it('are those of the parameter that takes the record', () => {
    expect(fieldsOf(evaluate('(sum, r) => add(sum, r.a)'), 1)).toEqual(['a']);
    expect(fieldsOf(evaluate('(sum) => sum + 1'), 1)).toEqual([]);
    expect(fieldsOf(evaluate('(...all) => all[1].a'), 1)).toBe(ALL);
  });
});

describe('the fields that a handler reads', () => {
  it.each([
    ['() => ({ onRecord(r, out) { out.emit(r.a); } })', ['a'], false],
    ['() => ({ open() {}, onRecord: ({ a }, out) => out.emit(a), onTimer: other })', ['a'], false],
    ['(c) => { function f(r) { return r; } return { onRecord: function (r) { f(r.a); } }; }', ['a'], false],
    ['() => { if (x) return { onRecord: (r) => r.a }; return { onRecord: (r) => r.b }; }', ['a', 'b'], false],
    ['() => ({ onRecord(r, out) { if (r.a) out.emit(r); } })', ['a'], true],
    ['() => ({ onRecord(r, out) { out.emitTo(side, r); } })', [], true],
  ])('in %s are %j', (text, fields, emits) => {
    for (const form of formsOf(text)) {
      const reading = readingOfHandler(form, 'onRecord');
      expect([sorted(reading), reading?.emits], String(form)).toEqual([fields, emits]);
    }
  });

  it.each([
    '() => handlers',
    '() => new Handlers()',
    '() => ({ onRecord })',
    '() => ({ onRecord: wrap((r) => r.a) })',
    '() => ({ onRecord: (r) => r.a, ...others })',
    '() => ({ onRecord: (r) => r.a, [name]: other })',
    '() => ({ onRecord: (r) => r.a, "onRecord": other })',
    '() => ({ onRecord: (r) => r.a, get open() { this.onRecord = other; } })',
    '() => ({ __proto__: base, onRecord: (r) => r.a })',
    '() => { const all = { onRecord: (r) => r.a }; all.onRecord = other; return all; }',
    '() => { try { return { onRecord: (r) => r.a }; } finally { return other; } }',
    '() => (x ? { onRecord: (r) => r.a } : other)',
    '() => ({ onRecord(r) { this.handle(r); } })',
    '() => ({ onRecord(r) { state.set(r); } })',
    '() => ({ onRecord(r, out) { out.emit({ r }); } })',
    '() => ({ onRecord(r, out) { out.emitTo(r, 1); } })',
    '() => ({ onRecord(r, out) { other.emit(r); } })',
    '() => ({ onRecord(r, out) { out = other; out.emit(r); } })',
    '() => ({ onRecord(r, out) { out.emit = other; out.emit(r); } })',
    '() => ({ onRecord(r, out) { list.forEach((out) => out.emit(r)); } })',
  ])('in %s are all', (text) => {
    for (const form of formsOf(text)) expect(readingOfHandler(form, 'onRecord'), String(form)).toBe(ALL);
  });
});

describe('a function that only reads', () => {
  const onlyReads = (read, position, mayReturnParts) => allOnlyRead([{ read, position }], mayReturnParts);

  it.each([
    ['(r) => r', true],
    ['(r) => [r.a, r.b.c ?? "none"]', true],
    ['({ a, b: { c } }) => `${a}/${c}`', true],
    ['(r) => r.a.toLowerCase() + r.b?.slice(0, 2) + Math.floor(r.c) + String(r.d)', true],
    ['(r) => { const a = r.a; if (a) return a.id; return hash(r.b % 10); }', true],
    ['(r) => r.a.sort()[0]', false],
    ['(r) => r.a.slice()[0].pop()', false],
    ['(r) => hash(r.a)', false],
    ['(r) => tag`${r.a}`', false],
    ['(r) => r.a.n++', false],
    ['(r) => delete r.a.n', false],
    ['({ a }) => { a.n = 1; return 1; }', false],
    ['(r) => { const { a: [b] } = r; b.n = 1; return b.n; }', false],
    ['(r) => (kept = r.a)', false],
    ['(r) => keep(() => { return r.a; })', false],
    ['(r) => keep(() => r.a)', false],
    ['function () { return arguments[0].a++; }', false],
  ])('is the key function %s: %s', (text, expected) => {
    for (const form of formsOf(text)) expect(onlyReads(form, 0, true), String(form)).toBe(expected);
  });

  it.each([
    ['(sum, r) => sum + r.a', true],
    ['(acc, r) => { acc.n++; acc.sum += r.a; acc.by[r.b] = 1; return acc; }', true],
    ['(acc, { a }) => ({ n: acc.n + 1, max: Math.max(acc.max, a) })', true],
    ['(acc, r) => r', false],
    ['(acc, r) => [r.a]', false],
    ['(acc, r) => (r.a > acc ? r.a : acc)', false],
    ['(acc, r) => ({ last: r.a })', false],
    ['(acc, r) => { acc.first ??= r.a; return acc; }', false],
    ['(acc, r) => acc.add(r.a)', false],
  ])('is the fold %s: %s', (text, expected) => {
    for (const form of formsOf(text)) expect(onlyReads(form, 1, false), String(form)).toBe(expected);
  });
});

describe('a step that emits fresh objects', () => {
  it.each([
    ['(r) => ({ a: r.a, b: kept })', true],
    ['(r) => { if (r.a) return { ...r }; return r.b ? { b: 1 } : {}; }', true],
    ['(r) => r', false],
    ['(r) => (kept = { a: r.a })', false],
    ['(r) => { const made = {}; keep(made); return made; }', false],
    ['(r) => (r.a ? { a: 1 } : kept)', false],
    ['(r) => ({ get a() { kept = this; } })', false],
    ['(r) => ({ __proto__: r })', false],
    ['(r) => ({ [name]: 1 })', false],
  ])('is the map %s: %s', (text, expected) => {
    for (const read of formsOf(text)) {
      expect(emitsFreshObjects({ kind: 'map', readers: [{ read, position: 0 }] }), String(read)).toBe(
        expected,
      );
    }
  });

  it.each([
    ['() => ({ onRecord(r, out) { out.emit({ r }); out.emitTo(side, {}); }, onTimer(time) {} })', true],
    ['() => ({ onRecord() {}, onEnd: (out) => out.emit({ n }) })', true],
    ['() => ({ onRecord(r, out) { out.emit(r); } })', false],
    ['() => ({ onRecord(r, out) { helper(out); } })', false],
    ['() => ({ onRecord(r, out) { out.emitTo(...pair, {}); } })', false],
    ['() => ({ onRecord(r, { emit }) {} })', false],
    ['() => ({ onRecord(...all) {} })', false],
    ['() => ({ onRecord() {}, onTimer })', false],
    ['() => ({ onRecord() {}, onEnd: (out) => out.emit(kept) })', false],
    ['() => ({ onRecord() {}, ...others })', false],
    ['() => handlers', false],
  ])('is the process function %s: %s', (text, expected) => {
    for (const givenSetUp of formsOf(text)) {
      expect(emitsFreshObjects({ kind: 'process', givenSetUp }), String(givenSetUp)).toBe(expected);
    }
  });
});
