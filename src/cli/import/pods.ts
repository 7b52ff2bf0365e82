// Imports the pods of both roles: three pod templates, and the fields and keys that also configure them.
import { isDeepStrictEqual } from 'node:util';
import { isMapping, type Mapping } from '../../config/mapping.js';
import { mergeTemplates, POD, withoutNulls } from '../../config/pods/pod-template.js';
import { ROLES, type Conversion, type Role } from './draft.js';
import { textOfKey } from './flink-keys.js';
import { ownField, type InputField } from './input-field.js';
import { firstSet, importImage } from './job.js';
import { importTemplate, variableFor, type ImportedTemplate } from './pod-template.js';
import { importResources } from './resources.js';

const VARIABLE_PREFIXES = {
  jobManager: 'containerized.master.env.',
  taskManager: 'containerized.taskmanager.env.',
};
const MERGES_BY_NAME = 'kubernetes.operator.pod-template.merge-arrays-by-name';

export function importPods(conversion: Conversion): void {
  const { name, spec, keys, draft } = conversion;
  const common = importTemplate(spec.get('podTemplate'), name);
  const forBoth = sharedTemplate(conversion);
  const account = firstSet(spec.get('serviceAccount'), keys.take('kubernetes.service-account'));
  const mergedByName = keys.take(MERGES_BY_NAME)?.isTrue() ?? false;
  const images = [common.image];

  for (const role of ROLES) {
    const own = importTemplate(spec.get(role).get('podTemplate'), name);
    noteOtherMerge(common, own, mergedByName);
    const layers = [common.value, own.value, forBoth, roleTemplate(conversion, role, account)];
    // To the Apache operator a null means nothing, while here it would remove a default.
    const template = layers
      .map(withoutNulls)
      .reduce((base, override) => mergeTemplates(base, override) as Mapping);
    draft.set(`${role}.podTemplate`, template, own.source.isSet ? own.source : common.source);
    importResources(conversion, role, [common.resources ?? [], own.resources ?? []].flat());
    images.unshift(own.image);
  }
  importImage(conversion, firstSet(...images));

  const replicas = spec.get('jobManager').get('replicas');
  draft.set('jobManager.replicas', replicas.wholeNumber(), replicas);
}

function sharedTemplate({ spec, keys }: Conversion): Mapping {
  const pullPolicy = firstSet(
    spec.get('imagePullPolicy'),
    keys.take('kubernetes.container.image.pull-policy'),
  );
  const pullSecrets = itemsOfKey(keys.take('kubernetes.container.image.pull-secrets'));
  return templateOf(
    { imagePullSecrets: pullSecrets.map((name) => ({ name })) },
    { imagePullPolicy: pullPolicy?.choice('Always', 'IfNotPresent', 'Never') },
  );
}

function roleTemplate({ name, keys }: Conversion, role: Role, account: InputField | undefined): Mapping {
  const take = (option: string): InputField | undefined =>
    keys.take(`kubernetes.${role.toLowerCase()}.${option}`);
  const prefix = VARIABLE_PREFIXES[role];
  const env = keys
    .takeAll((key) => key.startsWith(prefix))
    .map(([key, field]) => variableFor(key.slice(prefix.length), field, name));
  const pod = {
    serviceAccountName: (take('service-account') ?? account)?.text(),
    nodeSelector: pairsOfKey(take('node-selector')),
  };
  const metadata = filled({
    labels: pairsOfKey(take('labels')),
    annotations: pairsOfKey(take('annotations')),
  });
  return { metadata, ...templateOf(pod, { env }) };
}

function templateOf(pod: Mapping, container: Mapping): Mapping {
  const main = filled(container);
  return { spec: filled({ ...pod, containers: main && [{ name: POD.container, ...main }] }) };
}

/** Returns the group without its empty fields, or undefined if no field is left. */
function filled(group: Mapping): Mapping | undefined {
  const entries = Object.entries(group).filter(([, value]) => Object.keys(value ?? {}).length > 0);
  return entries.length === 0 ? undefined : Object.fromEntries(entries);
}

function itemsOfKey(field: InputField | undefined): string[] {
  return (field ? textOfKey(field).split(/[;,]/) : []).map((item) => item.trim()).filter(Boolean);
}

/** Flink writes a map as `a:1,b:2`. */
function pairsOfKey(field: InputField | undefined): Record<string, string> {
  const pairs = (field?.text()?.match(/(?:'[^']*'|"[^"]*"|[^,])+/g) ?? []).map((pair): [string, string] => {
    const [, name, value] = /^([^:]+):(.*)$/s.exec(unquoted(pair)) ?? [];
    if (field && (name === undefined || value === undefined))
      throw field.error('must be pairs, as in a:1,b:2.');
    return [unquoted(name ?? ''), unquoted(value ?? '')];
  });
  return Object.fromEntries(pairs);
}

function unquoted(text: string): string {
  return text.trim().replace(/^'([^']*)'$|^"([^"]*)"$/, '$1$2');
}

/**
 * Warns where the merge differs. The Apache operator merges the items of two lists by position, which few
 * users intend.
 */
function noteOtherMerge(common: ImportedTemplate, own: ImportedTemplate, mergedByName: boolean): void {
  const lists = [...new Set(listsThatDiffer(common.value, own.value, '', mergedByName))];
  if (lists.length === 0) return;
  own.source.note(
    'to do',
    `Both it and spec.podTemplate have ${lists.join(', ')}. The Apache operator merges such lists by position. ` +
      "Here they are merged as Kubernetes does: by name, or else the role's list wins. Check the result.",
  );
}

function* listsThatDiffer(
  base: unknown,
  override: unknown,
  field: string,
  byName: boolean,
): Generator<string> {
  if (isMapping(base) && isMapping(override)) {
    for (const name of Object.keys(override))
      yield* listsThatDiffer(ownField(base, name), override[name], name, byName);
  }
  if (!Array.isArray(base) || !Array.isArray(override) || isDeepStrictEqual(base, override)) return;
  const nameOf = (item: unknown): unknown => ownField(item, 'name');
  for (const [index, item] of override.entries()) {
    const name = nameOf(item);
    const partner: unknown =
      byName && name !== undefined ? base.find((other) => nameOf(other) === name) : base[index];
    if (partner === undefined) continue;
    if (name === undefined || name !== nameOf(partner)) yield field;
    else yield* listsThatDiffer(partner, item, field, byName);
  }
}
