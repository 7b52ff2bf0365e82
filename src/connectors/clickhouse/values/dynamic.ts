// A Dynamic column infers a type for each value. An object becomes a tuple, and all objects in one array get
// the same tuple, so ClickHouse fills in what one of them lacks, or rejects the insert.
import { reject, type Field, type TypeRule } from './rule.js';
import { DEPTH_MAX, elementsOf, entriesOf, pathWarner, rejectUntyped, scalarEncoder } from './untyped.js';

interface Encoded {
  readonly json: string;
  /** `shape` is equal for values for which ClickHouse infers the same type. An object shows as braces. */
  readonly shape: string;
}

export function dynamicRule(field: Field): TypeRule {
  const encodeScalar = scalarEncoder(field);
  const warnOfNull = pathWarner(field, 'A null beside other elements may be stored as 0 or an empty value.');
  const rejectAt = (path: string, value: unknown, expected: string): never =>
    reject({ ...field, path }, value, `${expected}. A JSON column takes it`);

  function encode(value: unknown, path: string, depth: number): Encoded {
    if (depth > DEPTH_MAX) rejectUntyped(field, path, value);
    const elements = elementsOf(value)?.map((part) => encode(part, `${path}[]`, depth + 1));
    if (elements) {
      const shapes = [...new Set(elements.map(({ shape }) => shape))].sort();
      const isMixedWith = (mark: string): boolean =>
        shapes.length > 1 && shapes.some((shape) => shape.includes(mark));
      if (isMixedWith('{'))
        rejectAt(path, value, 'an array with objects only if all its elements have the same form');
      if (isMixedWith('null')) warnOfNull(value, path);
      return { json: `[${elements.map(({ json }) => json).join(',')}]`, shape: `[${shapes.join('|')}]` };
    }

    const entries = entriesOf(value);
    if (!entries) return withShape(encodeScalar(value, path));
    if (entries.length === 0 || entries.some(([name]) => name === '' || name === 'null')) {
      rejectAt(path, value, "no empty object, and no field named '' or 'null'");
    }
    const fields = entries.map(([name, part]) => ({
      label: `${JSON.stringify(name)}:`,
      ...encode(part, `${path}.${name}`, depth + 1),
    }));
    const shapes = fields.map(({ label, shape }) => label + shape).sort();
    return {
      json: `{${fields.map(({ label, json }) => label + json).join(',')}}`,
      shape: `{${shapes.join(',')}}`,
    };
  }

  return { expected: 'any JSON value', encode: (value) => encode(value, field.path, 0).json };
}

function withShape(json: string): Encoded {
  return { json, shape: json === 'null' ? 'null' : typeof JSON.parse(json) };
}
