import type { Mapping } from '../../config/mapping.js';
import { isJobName, NAME_LENGTH_MAX } from '../../config/spec/rules.js';
import { MASK } from '../../config/secret-names.js';
import type { InputField } from './input-field.js';
import { isSecret } from './secrets.js';

const SERVER_FIELDS = [
  'uid',
  'resourceVersion',
  'generation',
  'creationTimestamp',
  'deletionTimestamp',
  'deletionGracePeriodSeconds',
  'selfLink',
  'managedFields',
  'finalizers',
];

/**
 * These labels and annotations are dropped. A tool that finds its own on the StreamJob may prune it, and the
 * last applied spec holds all the old passwords.
 */
const MARK_OF_A_TOOL =
  /^(kubectl\.kubernetes\.io\/|meta\.helm\.sh\/|helm\.sh\/chart$|app\.kubernetes\.io\/managed-by$|argocd\.argoproj\.io\/(tracking-id|instance)$|(kustomize|helm)\.toolkit\.fluxcd\.io\/name|(flinkdeployment\.)?flink\.apache\.org\/)/;

export function importMetadata(metadata: InputField): Mapping & { readonly name: string } {
  const stored = SERVER_FIELDS.filter((name) => metadata.get(name).isSet);
  if (stored.length > 0) metadata.note('dropped', `${stored.join(', ')}: the cluster fills these in.`);
  metadata
    .get('ownerReferences')
    .drop('Its owner would delete the StreamJob with itself. Add it again to have that.');
  metadata.get('generateName').drop('The name is enough.');
  return {
    name: jobName(metadata.get('name')),
    namespace: metadata.get('namespace').text(),
    labels: withoutMarks(metadata.get('labels')),
    annotations: withoutMarks(metadata.get('annotations')),
  };
}

function jobName(field: InputField): string {
  const old = field.text();
  if (old === undefined) throw field.error('is missing. Give the FlinkDeployment a name.');
  if (!/^[-.a-z0-9]+$/.test(old)) throw field.error('must be lower-case letters, digits and dashes.');
  if (isJobName(old)) return old;
  const name = old
    .replaceAll('.', '-')
    .replace(/^(?![a-z])/, 'job-')
    .slice(0, NAME_LENGTH_MAX)
    .replace(/-+$/, '');
  const rule = `at most ${NAME_LENGTH_MAX} letters, digits and dashes, and a letter first`;
  field.note('changed', `It is now ${name}, since a StreamJob's name has ${rule}.`);
  return name;
}

function withoutMarks(group: InputField): Record<string, string> | undefined {
  const marks = group.members().filter(({ name }) => MARK_OF_A_TOOL.test(name));
  for (const mark of marks)
    mark.drop('It belongs to a tool that managed the FlinkDeployment. Nothing to do.');
  return textByName(group.members().filter((field) => !marks.includes(field)));
}

/** Copies labels or annotations. One with a prefix belongs to a tool, and at most names a Secret. */
export function textByName(fields: readonly InputField[]): Record<string, string> | undefined {
  const entries = fields.map((field): [string, string] => {
    const text = field.rawText();
    const hides = !field.name.includes('/') && isSecret(field.name, text);
    return [field.name, field.masked(text, hides ? MASK : undefined)];
  });
  return entries.length === 0 ? undefined : Object.fromEntries(entries);
}
