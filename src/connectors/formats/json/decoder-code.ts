// Generates the scanner for a shape, with one function for each object and array in it. Each function takes
// the index `p` of a value in the window. It returns that value (or true, if the value is only checked) and
// leaves its end in the cursor, or it returns undefined.
import { compile, literal } from '../../../support/generated-code.js';
import { bytes, cursor, view } from '../bytes/window.js';
import { checkString, readString } from './read-strings.js';
import { checkNumber, readNumber, readScalar, readShapeless } from './read-values.js';
import type { FieldShape, ObjectShape, TextShape, ValueShape } from './text-shape.js';

export type Scan = (index: number) => unknown;

type IsBuilt = (field: FieldShape) => boolean;

const BINDINGS = {
  bytes,
  view,
  cursor,
  checkNumber,
  checkString,
  readString,
  readNumber,
  readScalar,
  readShapeless,
};

export function compileScanner(shape: TextShape, usedFields: readonly string[] | undefined): Scan {
  const code = new ScannerCode(shape.hasSpaces);
  const value = code.value(shape.root, true, ({ name }) => usedFields?.includes(name) ?? true);
  const body = `${code.functions.join('\n')}
return function scan(p) {
  ${code.skipSpaces}
  return ${value};
};`;
  return compile('JSON decoder', body, BINDINGS) as Scan;
}

class ScannerCode {
  readonly functions: string[] = [];
  readonly skipSpaces: string;

  constructor(hasSpaces: boolean) {
    this.skipSpaces = hasSpaces ? 'while (bytes[p] === 0x20) p++;' : '';
  }

  /** Returns an expression that reads the value at `p`. Any scalar is accepted, whichever were met before. */
  value(shape: ValueShape, isBuilt: boolean, isFieldBuilt: IsBuilt = () => isBuilt): string {
    const cases: string[] = [];
    const on = (characters: string, reader: string): void => {
      const tests = characters.split('').map((first) => `bytes[p] === ${first.charCodeAt(0)}`);
      cases.push(`${tests.join(' || ')} ? ${reader}(p) : `);
    };
    if (shape.hasString) on('"', isBuilt ? 'readString' : 'checkString');
    if (shape.isShapeless) on('{[', 'readShapeless');
    else {
      if (shape.object) on('{', this.#object(shape.object, isBuilt, isFieldBuilt));
      if (shape.items) on('[', this.#array(shape.items, isBuilt));
    }
    return (
      cases.join('') + (shape.hasNumber ? `${isBuilt ? 'read' : 'check'}Number(p) ?? ` : '') + 'readScalar(p)'
    );
  }

  #array(items: ValueShape, isBuilt: boolean): string {
    return this.#define(`
  const items = ${isBuilt ? '[]' : 'true'};
  p++; ${this.skipSpaces}
  if (bytes[p] !== 0x5d) for (;;) {
    const item = ${this.value(items, isBuilt)};
    if (item === undefined) return;
    ${isBuilt ? 'items.push(item);' : ''}
    p = cursor.end; ${this.skipSpaces}
    if (bytes[p] === 0x5d) break;
    if (bytes[p++] !== 0x2c) return;
    ${this.skipSpaces}
  }
  cursor.end = p + 1;
  return items;`);
  }

  #object(shape: ObjectShape, isBuilt: boolean, isFieldBuilt: IsBuilt): string {
    const { fields } = shape;
    return this.#define(`
  let ${['separator = 0', ...fields.map((_, index) => `v${index}`)].join(', ')};
  p++; ${this.skipSpaces}
  ${fields.map((field) => this.#field(field, fields, isFieldBuilt(field))).join('\n  ')}
  if (bytes[p] !== 0x7d || separator === 0x2c) return;
  cursor.end = p + 1;
  ${isBuilt ? buildObject(shape, isFieldBuilt) : 'return true;'}`);
  }

  #field(field: FieldShape, fields: readonly FieldShape[], isBuilt: boolean): string {
    const index = fields.indexOf(field);
    const spelling = Buffer.from(field.spelling);
    const refuseDuplicates = fields
      .slice(0, index)
      .map(({ name }, earlier) => (name === field.name ? `if (v${earlier} !== undefined) return; ` : ''));
    return `if (${matches(spelling)}) {
    ${refuseDuplicates.join('')}p += ${spelling.length}; ${this.skipSpaces}
    v${index} = ${this.value(field.value, isBuilt)};
    if (v${index} === undefined) return;
    p = cursor.end; ${this.skipSpaces}
    separator = bytes[p];
    if (separator === 0x2c) p++; else if (separator !== 0x7d) return;
    ${this.skipSpaces}
  }`;
  }

  #define(body: string): string {
    const name = `read${this.functions.length}`;
    this.functions.push(`function ${name}(p) {${body}\n}`);
    return name;
  }
}

/** Returns a condition that compares the bytes at `p` four at a time. The last four may overlap the others. */
function matches(expected: Buffer): string {
  if (expected.length < 4)
    return [...expected].map((byte, at) => `bytes[p + ${at}] === ${byte}`).join(' && ');
  const offsets = Array.from({ length: Math.ceil(expected.length / 4) }, (_, word) =>
    Math.min(4 * word, expected.length - 4),
  );
  return offsets.map((at) => `view.getInt32(p + ${at}, true) === ${expected.readInt32LE(at)}`).join(' && ');
}

/** A literal is the quickest way to build an object, so each known variant has one. */
function buildObject({ fields, variants }: ObjectShape, isFieldBuilt: IsBuilt): string {
  const built = fields.filter(isFieldBuilt);
  const variable = (field: FieldShape): string => `v${fields.indexOf(field)}`;
  const literals = variants.map((variant) => {
    const tests = built.map(
      (field) => `${variable(field)} ${variant.includes(field) ? '!==' : '==='} undefined`,
    );
    const entries = variant.filter(isFieldBuilt).map((field) => `${literal(field.name)}: ${variable(field)}`);
    return `if (${tests.join(' && ') || 'true'}) return { ${entries.join(', ')} };`;
  });
  const stores = built.map(
    (field) => `if (${variable(field)} !== undefined) object[${literal(field.name)}] = ${variable(field)};`,
  );
  return [...new Set(literals), 'const object = {};', ...stores, 'return object;'].join('\n  ');
}
