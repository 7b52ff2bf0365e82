// Generates the writer for a shape, with one function for each object and array in it. The fields may come in
// any order, and whatever the shape lacks is written by `writeValue`.
import { compile, literal } from '../../../support/generated-code.js';
import { output, REFUSED, writeNumber } from '../bytes/output.js';
import type { RecordShape } from './record-shape.js';
import { enclose, isPlainArray, writeField, writeString, writeValue } from './write-values.js';

export type Write = (value: unknown, start: number, depth: number) => number;

const HELPERS = { enclose, isPlainArray, writeField, writeNumber, writeString, writeValue };

export function compileWriter(shape: RecordShape): Write {
  const functions: string[] = [];
  const value = valueCode(shape, 0, functions);
  const body = `${functions.join('\n')}
return function write(value, p) {
  return p > output.limit ? ${REFUSED} : ${value};
};`;
  return compile('JSON encoder', body, { output, ...HELPERS }) as Write;
}

/** Returns an expression that writes `value` at `p`, and adds the functions that it calls. */
function valueCode(shape: RecordShape, depth: number, functions: string[]): string {
  const define = (body: string): string => {
    const name = `write${functions.length}`;
    functions.push(`function ${name}(parent, start) {${body}\n}`);
    return `${name}(value, p)`;
  };
  const cases: string[] = [];
  if (shape.hasString) cases.push(`typeof value === 'string' ? writeString(value, p)`);
  if (shape.hasNumber) cases.push(`typeof value === 'number' ? writeNumber(value, p)`);
  if (shape.items) cases.push(`Array.isArray(value) ? ${define(arrayCode(shape.items, depth, functions))}`);
  if (shape.fields) {
    const call = define(objectCode(shape.fields, depth, functions));
    cases.push(`typeof value === 'object' && value !== null ? ${call}`);
  }
  return [...cases, `writeValue(value, p, ${depth})`].join(' : ');
}

function arrayCode(items: RecordShape, depth: number, functions: string[]): string {
  return `
  if (!isPlainArray(parent)) return ${REFUSED};
  const { bytes, limit } = output;
  let p = start;
  for (let index = 0; index < parent.length; index++) {
    if (p > limit) return ${REFUSED};
    const value = parent[index];
    bytes[p++] = 0x2c;
    p = ${valueCode(items, depth + 1, functions)};
    if (p < 0) return p;
  }
  return enclose(start, p, 0x5b);`;
}

function objectCode(fields: ReadonlyMap<string, RecordShape>, depth: number, functions: string[]): string {
  const cases = [...fields].map(([name, shape]) => {
    const prefix = Buffer.from(`,${JSON.stringify(name)}:`);
    return `case ${literal(name)}:
        if (p + ${prefix.length} > limit) return ${REFUSED};
        ${stores(prefix)} p += ${prefix.length};
        p = ${valueCode(shape, depth + 1, functions)};
        break;`;
  });
  // Reading toJSON first tells V8 the object's hidden class, and with it the prototype.
  return `
  if (parent.toJSON !== undefined || Object.getPrototypeOf(parent) !== Object.prototype || Array.isArray(parent))
    return writeValue(parent, start, ${depth});
  const { view, limit } = output;
  let p = start;
  for (const name in parent) {
    const value = parent[name];
    if (!Object.prototype.hasOwnProperty.call(parent, name) || value === undefined) continue;
    switch (name) {
      ${cases.join('\n      ')}
      default:
        p = writeField(name, value, p, ${depth + 1});
    }
    if (p < 0) return p;
  }
  return enclose(start, p, 0x7b);`;
}

/** Returns statements that store these bytes at `p`, four at a time. The last word may reach beyond them. */
function stores(bytes: Buffer): string {
  const padded = Buffer.concat([bytes], 4 * Math.ceil(bytes.length / 4));
  return Array.from(
    { length: padded.length / 4 },
    (_, word) => `view.setInt32(p + ${4 * word}, ${padded.readInt32LE(4 * word)}, true);`,
  ).join(' ');
}
