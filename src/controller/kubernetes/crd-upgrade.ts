// Helm installs a chart's CRDs and never touches them again, so the chart's hook upgrades them.
import { text } from 'node:stream/consumers';
import { InputError } from '../../support/errors.js';
import type { Transport } from './api/transport.js';

const DEADLINE_MS = 30_000;

interface Schema {
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly items?: Schema;
  readonly additionalProperties?: Schema;
}

export interface Crd {
  readonly metadata: { readonly name: string };
  readonly spec: {
    readonly versions: readonly { readonly name: string; readonly schema: { openAPIV3Schema: Schema } }[];
  };
}

/**
 * Upgrades the CRD, and returns a message about what it did. It never removes a field, since the API server
 * would then drop that field from every resource.
 */
export async function upgradeCrd(transport: Transport, wanted: Crd): Promise<string> {
  const { name } = wanted.metadata;
  const target = {
    path: `/apis/apiextensions.k8s.io/v1/customresourcedefinitions/${name}`,
    deadlineMs: DEADLINE_MS,
  };
  const installed = JSON.parse(await text(await transport({ ...target, method: 'GET' }))) as Crd;
  const [lost] = fieldsOnlyIn(installed, wanted);
  if (lost !== undefined) {
    const [missing] = fieldsOnlyIn(wanted, installed);
    if (missing === undefined) return `The CRD ${name} is newer than the chart's, and stays.`;
    throw new InputError(
      `The CRD ${name} lacks ${missing}, but the chart's would drop ${lost} from every resource. ` +
        'If no resource needs that, run `kubectl apply -f crds` and retry.',
    );
  }
  const response = await transport({
    ...target,
    method: 'PATCH',
    // The field manager is Helm's, so that a later `helm install` finds no other owner of these fields.
    query: { fieldManager: 'helm', force: 'true' },
    contentType: 'application/apply-patch+yaml',
    body: wanted,
  });
  await text(response);
  return `Upgraded the CRD ${name}.`;
}

function fieldsOnlyIn(crd: Crd, other: Crd): string[] {
  const fieldsOf = ({ spec }: Crd): string[] =>
    spec.versions.flatMap(({ name, schema }) => fieldsBelow(schema.openAPIV3Schema, name));
  const shared = new Set(fieldsOf(other));
  return fieldsOf(crd).filter((field) => !shared.has(field));
}

function fieldsBelow({ properties = {}, items, additionalProperties }: Schema, path: string): string[] {
  const entry = items ?? additionalProperties;
  return [
    path,
    ...Object.entries(properties).flatMap(([name, inner]) => fieldsBelow(inner, `${path}.${name}`)),
    ...(entry ? fieldsBelow(entry, `${path}[]`) : []),
  ];
}
