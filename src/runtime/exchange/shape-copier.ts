import { FIELD_BYTES } from './values.js';

const FIELDS_MAX = 32;

/** Gives a copy and sets `scale.bytes`, or gives undefined if the record has another shape. */
export type ShapeCopier = (record: object, scale: { bytes: number }) => object | undefined;

/**
 * Writes a function that copies flat records with the same fields as this one. Spelling the fields out
 * is twice as fast as a spread, and stays so however many shapes the rest of the job has.
 */
export function copierForShapeOf(sample: object): ShapeCopier | undefined {
  const fields = Object.entries(sample);
  const isFlat = fields.every(([, value]) => ['number', 'string', 'boolean'].includes(typeof value));
  // In an object literal, __proto__ would set the prototype.
  if (!isFlat || fields.length > FIELDS_MAX || Object.hasOwn(sample, '__proto__')) return undefined;

  // The names are the user's text. They enter the code only as JSON strings.
  const columns = fields.map(([name, value], index) => ({
    name: JSON.stringify(name),
    type: typeof value,
    local: `field${index}`,
  }));
  const fixedBytes = fields.reduce((sum, [name]) => sum + FIELD_BYTES + name.length, FIELD_BYTES);
  const textBytes = columns.filter(({ type }) => type === 'string').map(({ local }) => `${local}.length`);
  const code = [
    'if (record.constructor !== Object) return undefined;',
    'let count = 0;',
    'for (const name in record) if (name !== names[count++]) return undefined;',
    `if (count !== ${columns.length}) return undefined;`,
    ...columns.map(({ name, local }) => `const ${local} = record[${name}];`),
    ...columns.map(({ type, local }) => `if (typeof ${local} !== '${type}') return undefined;`),
    `scale.bytes = ${[fixedBytes, ...textBytes].join(' + ')};`,
    `return { ${columns.map(({ name, local }) => `${name}: ${local}`).join(', ')} };`,
  ];
  // oxlint-disable-next-line typescript/no-implied-eval, no-new-func -- see above
  const bind = new Function('names', `return (record, scale) => {\n${code.join('\n')}\n};`);
  return (bind as (names: string[]) => ShapeCopier)(Object.keys(sample));
}
