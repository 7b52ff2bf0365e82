// These templates spell out the fields of one kind of plain object, so that V8 meets one shape at each access.
import { compile, literal } from '../../../support/generated-code.js';
import { FIELD_BYTES } from '../../../support/shared-references.js';
import type { Scale } from '../scale.js';
import { DOUBLE, INTEGER } from './format.js';

/** Generated code writes numbers to `view` itself, and leaves all other values to these methods. */
export interface FieldOutput {
  readonly view: DataView;
  at: number;
  /** Writes the shape's tag. After this and the other methods, there is room for a shape's numbers. */
  beginObject(tag: number, definition: string): void;
  string(value: string): void;
  value(value: unknown, depth: number): void;
  moveTo(at: number): void;
}

export interface FieldInput {
  readonly view: DataView;
  at: number;
  value(): unknown;
}

/** `copy` and `write` take only objects that fit. Both add the fields' weight to the edge's scale. */
export interface RecordShape {
  /** Returns whether the object is plain, and has exactly these fields in this order. */
  fits(value: object): boolean;
  /** Returns a copy, or the record itself if it may be shared and holds no object. */
  copy(record: object, mayShare: boolean): object;
  /** `depth` counts the object itself and those around it. */
  write(value: object, out: FieldOutput, depth: number): void;
}

export type ShapeReader = (input: FieldInput) => object;

interface Field {
  readonly name: string;
  readonly variable: string;
  /** A field that is not kept is still checked and weighed. */
  readonly isKept: boolean;
}

/** Compiles a shape. Its copies and its bytes have only the `kept` fields. */
export function compileRecordShape(
  names: readonly string[],
  kept: readonly string[],
  tag: number,
  scale: Scale,
): RecordShape {
  const fields = names.map((name, index) => ({ ...fieldOf(name, index), isKept: kept.includes(name) }));
  const loads = fields.map(({ name, variable }) => `let ${variable} = value[${name}];`).join('\n');
  const fixedWeight = names.reduce((sum, name) => sum + FIELD_BYTES + name.length, 0);
  // An iterator has no fields either, and its constructor is Object too.
  const isWhole =
    names.length > 0 ? `count === ${names.length}` : 'Object.getPrototypeOf(value) === Object.prototype';
  const code = `
    function fits(value) {
      if (value.constructor !== Object) return false;
      let count = 0;
      for (const name in value) if (name !== names[count++]) return false;
      return ${isWhole};
    }
    function copy(value, mayShare) {
      ${loads}
      let weight = ${fixedWeight};
      ${fields.map(copyCode).join('\n')}
      scale.weight += weight;
      return mayShare ? value : ${objectCode(fields.filter(({ isKept }) => isKept))};
    }
    function write(value, out, depth) {
      ${loads}
      let weight = ${fixedWeight};
      out.beginObject(${tag}, definition);
      let { view, at } = out;
      ${fields.map((field) => (field.isKept ? writeCode(field) : checkCode(field))).join('\n')}
      out.moveTo(at);
      scale.weight += weight;
    }
    return { fits, copy, write };`;
  const definition = `${tag} ${JSON.stringify(kept)}`;
  return compile('a shape that crosses an edge', code, { names, definition, scale }) as RecordShape;
}

export function compileShapeReader(names: readonly string[]): ShapeReader {
  const fields = names.map(fieldOf);
  const code = `
    return function read(input) {
      const { view } = input;
      let { at } = input;
      let tag;
      ${fields.map(readCode).join('\n')}
      input.at = at;
      return ${objectCode(fields)};
    };`;
  return compile('a shape that arrives over an edge', code) as ShapeReader;
}

function fieldOf(name: string, index: number): Field {
  return { name: literal(name), variable: `field${index}`, isKept: true };
}

function objectCode(fields: readonly Field[]): string {
  return `{ ${fields.map(({ name, variable }) => `${name}: ${variable}`).join(', ')} }`;
}

function copyCode({ variable }: Field): string {
  return `
    if (typeof ${variable} === 'string') weight += ${variable}.length;
    else if (typeof ${variable} !== 'number' && typeof ${variable} !== 'boolean' && ${variable} !== null) {
      ${variable} = scale.copyField(${variable}, 1);
      mayShare = false;
    }`;
}

function checkCode({ variable }: Field): string {
  return `
    if (typeof ${variable} === 'string') weight += ${variable}.length;
    else if (typeof ${variable} !== 'number') scale.copyField(${variable}, depth);`;
}

function writeCode({ variable }: Field): string {
  return `
    if (typeof ${variable} !== 'number') {
      out.at = at;
      if (typeof ${variable} === 'string') {
        weight += ${variable}.length;
        out.string(${variable});
      } else out.value(${variable}, depth);
      ({ view, at } = out);
    } else if ((${variable} | 0) === ${variable} && (${variable} !== 0 || 1 / ${variable} > 0)) {
      view.setUint8(at, ${INTEGER});
      view.setInt32(at + 1, ${variable}, true);
      at += 5;
    } else {
      view.setUint8(at, ${DOUBLE});
      view.setFloat64(at + 1, ${variable}, true);
      at += 9;
    }`;
}

function readCode({ variable }: Field): string {
  return `
    let ${variable};
    tag = view.getUint8(at);
    if (tag === ${INTEGER}) {
      ${variable} = view.getInt32(at + 1, true);
      at += 5;
    } else if (tag === ${DOUBLE}) {
      ${variable} = view.getFloat64(at + 1, true);
      at += 9;
    } else {
      input.at = at;
      ${variable} = input.value();
      at = input.at;
    }`;
}
