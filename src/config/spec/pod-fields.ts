// The fields of a spec that shape its pods, and so mean nothing outside a cluster.
import * as z from 'zod';
import { isReservedVariable, problemsInTemplate, withoutNulls } from '../pods/pod-template.js';

// Entries of a map have no CEL rules, which the API server would price as if there were millions.
const QUANTITY = /^(\d+(\.\d*)?|\.\d+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?\d+)?$/;

const POWERS_OF_1000 = ['n', 'u', 'm', '', 'k', 'M', 'G', 'T', 'P', 'E'];

/** Returns the number for a quantity that the schema has accepted. */
export function amountOf(written: string | number): number {
  const [, count = '', , unit = ''] = QUANTITY.exec(String(written)) ?? [];
  if (unit.endsWith('i')) return Number(count) * 1024 ** ('KMGTPE'.indexOf(unit.charAt(0)) + 1);
  const index = POWERS_OF_1000.indexOf(unit);
  return index < 0 ? Number(written) : Number(count) * 1000 ** (index - POWERS_OF_1000.indexOf(''));
}

const quantity = z
  .custom<string | number>((value) =>
    typeof value === 'string' ? QUANTITY.test(value) : Number.isSafeInteger(value) && Number(value) >= 0,
  )
  .meta({
    kind: 'text',
    expects: "a quantity such as 2, '500m' or '1Gi'",
    pattern: QUANTITY.source,
    'x-kubernetes-int-or-string': true,
  });

function quantities(description: string): z.ZodOptional<z.ZodRecord<z.ZodString, typeof quantity>> {
  return z
    .record(z.string(), quantity)
    .meta({ expects: 'names with quantities' })
    .optional()
    .describe(description);
}

const resources = z.strictObject({
  requests: quantities(
    'The resource requests, such as `cpu: 500m`. A small default applies without a request or limit.',
  ),
  limits: quantities('The resource limits. Heaps and buffers are sized from `memory`.'),
});

/** Returns the memory limit, or else the request, in MiB. */
export function memoryOf(given: z.output<typeof resources> | undefined): number | undefined {
  const memory = given?.limits?.memory ?? given?.requests?.memory;
  return memory === undefined ? undefined : Math.floor(amountOf(memory) / 1024 ** 2);
}

/** The API server prunes a null wherever its schema does not allow one. */
const removableTexts = z.record(z.string(), z.string().nullable()).nullable().optional();

/**
 * The template's `spec` has no schema, since that of a pod would make the CRD too large for `kubectl apply`.
 * Kubernetes checks the pods instead.
 */
const podTemplate = z
  .strictObject({
    metadata: z.strictObject({ labels: removableTexts, annotations: removableTexts }).optional(),
    spec: z.record(z.string(), z.unknown()).meta({ 'x-kubernetes-preserve-unknown-fields': true }).optional(),
  })
  .superRefine((template, context) => {
    for (const message of problemsInTemplate(withoutNulls(template)))
      context.addIssue({ code: 'custom', message });
  })
  .meta({ kind: 'template', expects: 'a pod template with `metadata` (labels, annotations) and `spec`' });

/** `jobManager` and `taskManager` both have these fields. */
export const roleFields = {
  resources: resources.optional().describe("The CPU and memory of the job's container."),
  podTemplate: podTemplate
    .optional()
    .describe(
      "A template merged into each pod. `null` removes a default. The job's container is `streamjob`.",
    ),
};

const secretKey = z
  .strictObject({
    name: z
      .string()
      .regex(/^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$/)
      .describe("A Secret in the job's namespace."),
    key: z
      .string()
      .regex(/^[-._a-zA-Z0-9]{1,253}$/)
      .describe('The key in that Secret.'),
  })
  .meta({ kind: 'reference', expects: 'a key of a Secret, such as { name: database, key: password }' });

const secretKeys = z
  .record(z.string(), secretKey)
  .meta({ expects: "names, each with a Secret's `name` and `key`" });

export const secretFields = {
  secretParams: secretKeys.optional().describe('Parameters whose values come from Secrets.'),
  secretEnv: secretKeys.optional().describe('Environment variables whose values come from Secrets.'),
};

export function isUsableVariable(name: string): boolean {
  return /^[A-Za-z_]\w*$/.test(name) && !isReservedVariable(name);
}
