// Generates the scanner for a shape, with one function for each object and array in it. Each function takes
// the index `p` of a value in the window. It returns that value (or true, if the value is only checked) and
// leaves its end in the cursor, or it returns undefined.
import { compile, literal } from '../../../support/generated-code.js';
import { asciiCode, findCode, INLINED_FIELDS_MAX, SCAN_VARIABLES } from '../bytes/scan-code.js';
import { bytes, cursor, view, windowText } from '../bytes/window.js';
import { checkString, readString } from './read-strings.js';
import {
  checkNumber,
  EXACT_DIGITS_MAX,
  fourDigits,
  readNumber,
  readScalar,
  readShapeless,
} from './read-values.js';
import type { FieldShape, ObjectShape, TextShape, ValueShape } from './text-shape.js';

export type Scan = (index: number) => unknown;

type IsBuilt = (field: FieldShape) => boolean;

const BINDINGS = {
  bytes,
  view,
  windowText,
  fourDigits,
  cursor,
  checkNumber,
  checkString,
  readString,
  readNumber,
  readScalar,
  readShapeless,
};

/** The first items wait in variables, since an array that has grown by `push` has room for 17. */
const KEEP_ITEM = `if (++count === 1) a = item; else if (count === 2) b = item; else if (count === 3) c = item;
    else if (count === 4) items = [a, b, c, item]; else items.push(item);`;
const BUILD_ARRAY = 'items ?? (count === 0 ? [] : count === 1 ? [a] : count === 2 ? [a, b] : [a, b, c])';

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
  let count = 0, a, b, c, items;
  p++; ${this.skipSpaces}
  if (bytes[p] !== 0x5d) for (;;) {
    const item = ${this.value(items, isBuilt)};
    if (item === undefined) return;
    ${isBuilt ? KEEP_ITEM : ''}
    p = cursor.end; ${this.skipSpaces}
    if (bytes[p] === 0x5d) break;
    if (bytes[p++] !== 0x2c) return;
    ${this.skipSpaces}
  }
  cursor.end = p + 1;
  return ${isBuilt ? BUILD_ARRAY : 'true'};`);
  }

  #object(shape: ObjectShape, isBuilt: boolean, isFieldBuilt: IsBuilt): string {
    const { fields } = shape;
    return this.#define(`
  let ${['separator = 0', ...fields.map((_, index) => `v${index}`)].join(', ')};
  ${SCAN_VARIABLES}
  ${isBuilt ? 'const text = windowText();' : ''}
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
    ${fields.length <= INLINED_FIELDS_MAX ? usualValue(`v${index}`, field.value, isBuilt) : ''}{
      v${index} = ${this.value(field.value, isBuilt)};
      if (v${index} === undefined) return;
      p = cursor.end;
    }
    ${this.skipSpaces}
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

/** Returns statements that read a plain string or a whole number, and that end in `else` for other values. */
function usualValue(variable: string, shape: ValueShape, isBuilt: boolean): string {
  if (shape.object || shape.items) return '';
  if (shape.hasString) {
    const unusual = '((word ^ 0x02020202) - 0x21212121) | ((word ^ 0x5c5c5c5c) - 0x01010101) | word';
    return `${findCode('p + 1', unusual)}
    if (bytes[p] === 0x22 && bytes[e] === 0x22) {
      ${variable} = ${isBuilt ? asciiCode('p + 1') : 'true'};
      p = e + 1;
    } else `;
  }
  if (!shape.hasNumber || shape.hasOtherNumber) return '';
  const nonDigits = '(word + 0x46464646) | (word - 0x30303030)';
  const sum = `let number = 0;
      for (; p + 4 <= e; p += 4) number = number * 10000 + fourDigits(view.getInt32(p, true));
      for (; p < e; p++) number = number * 10 + (bytes[p] - 0x30);
      ${variable} = number;`;
  return `${findCode('p', nonDigits)}
    if ((bytes[e] === 0x2c || bytes[e] === 0x7d) && (e === p + 1 || (e > p && e - p <= ${EXACT_DIGITS_MAX} && bytes[p] !== 0x30))) {
      ${isBuilt ? sum : `${variable} = true; p = e;`}
    } else `;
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
