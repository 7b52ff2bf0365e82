// The part of the chart's values.schema.json that checks `jobDefaults`, so that Helm refuses most mistakes
// before it has replaced the operator.
import * as z from 'zod';
import { SPEC_FIELD, type Field } from '../../src/config/fields.js';
import { FIELDS_WITHOUT_DEFAULT } from '../../src/config/job-defaults.js';

export function jobDefaultsSchema(field: Field = SPEC_FIELD, at = ''): object {
  if (field.kind === 'duration') return { type: ['string', 'integer'] };
  if (field.kind === 'template' || field.kind === 'map') return { type: 'object' };
  if (field.kind !== 'group') {
    const { type, enum: choices, minimum, maximum } = z.toJSONSchema(field.schema, { io: 'input' });
    return { type, enum: choices, minimum, maximum };
  }
  const properties = [...field.children]
    .filter(([name]) => !FIELDS_WITHOUT_DEFAULT.includes(at + name))
    .map(([name, child]) => [name, jobDefaultsSchema(child, `${at}${name}.`)] as const);
  return { type: 'object', additionalProperties: false, properties: Object.fromEntries(properties) };
}
