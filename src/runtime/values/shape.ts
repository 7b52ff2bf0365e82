// A shape is generated code that spells out the fields of one kind of plain object. That is several times
// faster than a spread or a loop over names, and stays so however many shapes the rest of the job has.
import { compile, literal } from '../../support/generated-code.js';
import { FIELD_BYTES } from '../../support/shared-references.js';

const FIELDS_MAX = 64;
/** Objects that serve as dictionaries have ever new shapes, and must not fill the memory with code. */
const SHAPES_MAX = 1_024;
/** An iterator has no fields either, and its constructor is Object too. */
const IS_EMPTY_OBJECT = 'Object.getPrototypeOf(value) === Object.prototype';

/** Adds up what a copy weighs, and copies the fields that are neither numbers nor strings. */
export interface FieldCopier {
  bytes: number;
  copyField(value: unknown, depth: number): unknown;
}

export interface Shape {
  /**
   * Returns a copy, or undefined if the object is not plain, has other fields, or has them in another order.
   */
  readonly copy: (value: object, scale: FieldCopier, depth: number) => object | undefined;
}

const shapes = new Map<string, Shape>();

/** Returns the shape for these field names, or undefined for a shape that gets no code. */
export function shapeOf(names: readonly string[]): Shape | undefined {
  // A field named __proto__ would set the prototype in an object literal.
  if (names.length > FIELDS_MAX || names.includes('__proto__')) return undefined;
  const id = JSON.stringify(names);
  if (!shapes.has(id) && shapes.size < SHAPES_MAX) shapes.set(id, compileShape(names));
  return shapes.get(id);
}

function compileShape(names: readonly string[]): Shape {
  const fields = names.map(literal);
  const each = (write: (field: string, index: number) => string): string => fields.map(write).join('\n');
  const fixedBytes = names.reduce((sum, name) => sum + FIELD_BYTES + name.length, 0);
  const code = `
    function fits(value) {
      if (value.constructor !== Object) return false;
      let count = 0;
      for (const name in value) if (name !== names[count++]) return false;
      return ${fields.length > 0 ? `count === ${fields.length}` : IS_EMPTY_OBJECT};
    }
    function copy(value, scale, depth) {
      if (!fits(value)) return undefined;
      let bytes = ${fixedBytes};
      ${each(
        (field, index) => `
          let field${index} = value[${field}];
          if (typeof field${index} === 'string') bytes += field${index}.length;
          else if (typeof field${index} !== 'number') field${index} = scale.copyField(field${index}, depth);`,
      )}
      scale.bytes += bytes;
      return { ${each((field, index) => `${field}: field${index},`)} };
    }
    return { copy };`;
  // V8 compares strings by identity only if they have served as property names.
  const ownNames = Object.keys(Object.fromEntries(names.map((name) => [name, 0])));
  return compile('the copy of a shape', code, { names: ownNames }) as Shape;
}
