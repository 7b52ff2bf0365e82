// The part of the chart's values.schema.json that checks `jobDefaults`. With it Helm rejects most invalid
// defaults at once, even without a cluster. The chart's hook finds the rest, by running the operator's own
// checks.
import * as z from 'zod';
import { DURATION_PATTERN } from '../../src/config/duration.js';
import { SPEC_FIELD, type Field } from '../../src/config/spec/fields.js';
import { FIELDS_WITHOUT_DEFAULT } from '../../src/config/chart/job-defaults.js';
import { STRATEGIES_BY_FIELD } from '../../src/config/spec/restart.js';
import { ROCKSDB_FIELDS } from '../../src/config/spec/state-backend.js';

/** A cluster elects its leaders through a Lease, so the operator refuses `highAvailability` too. */
const REFUSED_FIELDS = [...FIELDS_WITHOUT_DEFAULT, 'highAvailability'];

const needs = (field: string, values: readonly unknown[]): object => ({
  properties: { [field]: { enum: values } },
});

/** Fields that contradict each other, by their group. One that is left out may come from a key of Flink's. */
const COMBINATIONS: Readonly<Record<string, object>> = {
  checkpoints: {
    dependencies: { alignedTimeout: needs('unaligned', [true]) },
    anyOf: [
      needs('unaligned', [false]),
      { allOf: [needs('mode', ['exactly-once']), needs('maxConcurrent', [1])] },
    ],
  },
  restart: {
    dependencies: Object.fromEntries(
      Object.entries(STRATEGIES_BY_FIELD).map(([field, strategies]) => [
        field,
        needs('strategy', strategies),
      ]),
    ),
  },
  stateBackend: {
    dependencies: Object.fromEntries(ROCKSDB_FIELDS.map((field) => [field, needs('type', ['rocksdb'])])),
  },
};

export function jobDefaultsSchema(field: Field = SPEC_FIELD, path = ''): object {
  switch (field.kind) {
    case 'group':
      return groupSchema(field, path);
    case 'duration':
      return durationSchema(field);
    case 'template':
      return { type: 'object', propertyNames: { enum: ['metadata', 'spec'] } };
    case 'map':
      return { type: 'object', additionalProperties: field.entry && entrySchema(field.entry) };
    default:
      return path === 'engine' ? { enum: ['node'] } : valueSchema(field);
  }
}

function groupSchema({ children }: Field, path: string): object {
  const pathOf = (name: string): string => (path === '' ? name : `${path}.${name}`);
  const properties = [...children]
    .filter(([name]) => !REFUSED_FIELDS.includes(pathOf(name)))
    .map(([name, child]) => [name, jobDefaultsSchema(child, pathOf(name))] as const);
  return {
    type: 'object',
    additionalProperties: false,
    properties: Object.fromEntries(properties),
    ...COMBINATIONS[path],
  };
}

function durationSchema({ schema }: Field): object {
  const duration = { type: ['string', 'integer'], pattern: DURATION_PATTERN };
  return schema.safeParse(0).success
    ? { ...duration, minimum: 0 }
    : { ...duration, minimum: 1, allOf: [{ pattern: '[1-9]' }] };
}

/** A null counts as left out. Flink's keys may hold anything. */
function entrySchema(entry: Field): object | undefined {
  const { type, ...rest } = valueSchema(entry);
  return type === undefined ? undefined : { type: [type, 'null'].flat(), ...rest };
}

function valueSchema({ schema, meta }: Field): Record<string, unknown> {
  const whole = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  const { type, enum: choices, minimum, maximum, minLength, maxLength, required } = whole;
  if (meta['x-kubernetes-int-or-string'])
    return { type: ['string', 'integer'], pattern: whole.pattern, minimum: 0 };
  const pattern = whole.pattern ?? meta.textPattern;
  return { type, enum: choices, minimum, maximum, minLength, maxLength, required, pattern };
}
