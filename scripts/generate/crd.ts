import * as z from 'zod';
import { GROUP, KIND, PLURAL, VERSION } from '../../src/config/resource/stream-job.js';
import { NAME_RULE, SPEC_RULES } from '../../src/config/spec/rules.js';
import {
  SAVEPOINT_KIND,
  SAVEPOINT_PLURAL,
  savepointSpecSchema,
  savepointStatusSchema,
} from '../../src/config/resource/savepoint.js';
import { specSchema } from '../../src/config/spec/spec.js';
import { statusSchema } from '../../src/config/resource/status.js';

interface OpenApiSchema {
  [keyword: string]: unknown;
  properties?: Record<string, OpenApiSchema>;
  items?: OpenApiSchema;
  additionalProperties?: OpenApiSchema | boolean;
}

/** Leaves out `default`: the API server would write it into each resource, where it would outrank other layers. */
const KEYWORDS_KEPT = new Set([
  'description',
  'type',
  'format',
  'enum',
  'pattern',
  'minimum',
  'maximum',
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'nullable',
  'required',
]);
const KEYWORDS_REFUSED = ['oneOf', 'anyOf', 'allOf', '$ref'];

/** Reduces a JSON schema to the structural form that a CRD must have. */
function structural(schema: OpenApiSchema): OpenApiSchema {
  const refused = KEYWORDS_REFUSED.find((keyword) => keyword in schema);
  if (refused) throw new Error(`A CRD cannot hold the ${refused} in ${JSON.stringify(schema)}`);

  const result: OpenApiSchema = Object.fromEntries(
    Object.entries(schema).filter(
      ([keyword]) => KEYWORDS_KEPT.has(keyword) || keyword.startsWith('x-kubernetes-'),
    ),
  );
  // zod gives every integer the bounds of a safe one, which say nothing to a reader.
  if (result.maximum === Number.MAX_SAFE_INTEGER) delete result.maximum;
  if (result.minimum === Number.MIN_SAFE_INTEGER) delete result.minimum;

  const { properties, items, additionalProperties } = schema;
  if (properties) {
    result.properties = Object.fromEntries(
      Object.entries(properties).map(([name, property]) => [name, structural(property)]),
    );
  }
  if (items) result.items = structural(items);
  if (typeof additionalProperties === 'object' && !schema['x-kubernetes-preserve-unknown-fields']) {
    result.additionalProperties = structural(additionalProperties);
  }
  return result;
}

function toOpenApi(schema: z.ZodType): OpenApiSchema {
  const options = { target: 'openapi-3.0', io: 'input', unrepresentable: 'any' } as const;
  return structural(z.toJSONSchema(schema, options) as OpenApiSchema);
}

function specOpenApi(): OpenApiSchema {
  const spec = toOpenApi(specSchema);
  // The scale subresource cannot read a field that is absent.
  const parallelism = {
    ...spec.properties?.parallelism,
    default: specSchema.shape.parallelism.parse(undefined),
  };
  return {
    description: 'What to run, and how.',
    ...spec,
    properties: { ...spec.properties, parallelism },
    'x-kubernetes-validations': SPEC_RULES.filter(({ cel }) => cel).map(({ path, cel }) => ({
      ...cel,
      fieldPath: `.${path.join('.')}`,
    })),
  };
}

const PRINTER_COLUMNS = [
  { name: 'Phase', type: 'string', jsonPath: '.status.phase' },
  { name: 'Ready', type: 'string', jsonPath: '.status.conditions[?(@.type=="Ready")].status' },
  { name: 'Parallelism', type: 'integer', jsonPath: '.spec.parallelism' },
  { name: 'Restarts', type: 'integer', jsonPath: '.status.restarts' },
  { name: 'Checkpoint', type: 'date', jsonPath: '.status.lastCheckpoint.time' },
  { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
  { name: 'Message', type: 'string', jsonPath: '.status.message', priority: 1 },
];

function resourceSchema(spec: object, status: object): object {
  return {
    type: 'object',
    required: ['spec'],
    properties: {
      apiVersion: { type: 'string' },
      kind: { type: 'string' },
      metadata: { type: 'object' },
      spec,
      status,
    },
  };
}

export function streamJobCrd(): object {
  const openAPIV3Schema = {
    description: 'A stateful stream job that neither loses nor repeats a record.',
    ...resourceSchema(specOpenApi(), {
      description: 'What the operator last saw.',
      ...toOpenApi(statusSchema),
    }),
    'x-kubernetes-validations': [NAME_RULE],
  };
  const scale = {
    specReplicasPath: '.spec.parallelism',
    statusReplicasPath: '.status.parallelism',
    labelSelectorPath: '.status.selector',
  };
  return definition(
    { kind: KIND, plural: PLURAL, shortName: 'sj' },
    {
      subresources: { status: {}, scale },
      additionalPrinterColumns: PRINTER_COLUMNS,
      schema: { openAPIV3Schema },
    },
  );
}

export function savepointCrd(): object {
  const openAPIV3Schema = {
    description: 'Takes one savepoint of a running StreamJob.',
    ...resourceSchema(
      { description: 'What to save.', ...toOpenApi(savepointSpecSchema) },
      { description: 'What became of the request.', ...toOpenApi(savepointStatusSchema) },
    ),
  };
  const additionalPrinterColumns = [
    { name: 'Job', type: 'string', jsonPath: '.spec.jobName' },
    { name: 'Phase', type: 'string', jsonPath: '.status.phase' },
    { name: 'Path', type: 'string', jsonPath: '.status.path' },
    { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
    { name: 'Message', type: 'string', jsonPath: '.status.message', priority: 1 },
  ];
  return definition(
    { kind: SAVEPOINT_KIND, plural: SAVEPOINT_PLURAL, shortName: 'sjsp' },
    { subresources: { status: {} }, additionalPrinterColumns, schema: { openAPIV3Schema } },
  );
}

function definition(
  { kind, plural, shortName }: Record<'kind' | 'plural' | 'shortName', string>,
  version: object,
): object {
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${plural}.${GROUP}` },
    spec: {
      group: GROUP,
      scope: 'Namespaced',
      names: { kind, listKind: `${kind}List`, plural, singular: kind.toLowerCase(), shortNames: [shortName] },
      versions: [{ name: VERSION, served: true, storage: true, ...version }],
    },
  };
}
