// A pod template is merged into the operator's own pod much as in a strategic merge patch. A template may add
// to the pod and remove defaults, but may not change what StreamJob relies on.
import { SECRET_VARIABLES } from '../../support/secrets.js';
import { TOKEN_VARIABLE } from '../../support/token.js';
import { isMapping, type Mapping } from '../mapping.js';
import { POD_PORTS } from './pod-ports.js';

/** StreamJob relies on these names and paths in a pod. */
export const POD = {
  container: 'streamjob',
  /** `agentContainer` and `runVolume` exist only in the pods of Flink's JobManagers. */
  agentContainer: 'agent',
  runVolume: 'streamjob-run',
  revisionVolume: 'revision',
  accountVolume: 'streamjob-account',
  accountFolder: '/var/run/secrets/kubernetes.io/serviceaccount',
  tlsVolume: 'streamjob-certificate',
  tlsFolder: '/etc/streamjob/job-certificate',
  launchFile: '/etc/streamjob/launch.json',
  /** `codeFolder` is below the image's /app, so that the code finds the packages in /app/node_modules. */
  codeFolder: '/app/configmap',
  secretParamPrefix: 'STREAMJOB_PARAM_',
} as const;

/** The chart gives the operator's service account this name. */
const OPERATOR_ACCOUNT = 'streamjob-operator';

/** Kubernetes merges these lists, each by the field that identifies an item. Other lists are replaced. */
export const MERGE_KEYS: ReadonlyMap<string, string> = new Map([
  ['containers', 'name'],
  ['initContainers', 'name'],
  ['env', 'name'],
  ['ports', 'containerPort'],
  ['volumeMounts', 'mountPath'],
  ['volumeDevices', 'devicePath'],
  ['volumes', 'name'],
  ['imagePullSecrets', 'name'],
  ['hostAliases', 'ip'],
  ['topologySpreadConstraints', 'topologyKey'],
  ['schedulingGates', 'name'],
  ['resourceClaims', 'name'],
]);

/** An item of these lists has exactly one source, so a merge of two would be invalid. */
const ITEMS_REPLACED = new Set(['env', 'volumes']);

/**
 * A null does not remove these fields, because a pod needs what the operator puts there, or the spec has
 * asked for it.
 */
const NEEDED_FIELDS = new Set([
  'labels',
  'serviceAccountName',
  'containers',
  'volumes',
  'image',
  'command',
  'args',
  'env',
  'ports',
  'resources',
  'volumeMounts',
]);

/** Returns whether the base's value of a field survives a null. */
type Keeps = (field: string) => boolean;

function isReservedLabel(label: string): boolean {
  return label.startsWith('streamjob.dev/') || label === 'app.kubernetes.io/managed-by';
}

/**
 * Merges two templates, and `override` wins. A null replaces what `base` has, and stays in the result so that
 * it removes the operator's default too.
 */
export function mergeTemplates(base: unknown, override: unknown): unknown {
  return merge(base, override, '', () => false);
}

/** Merges a template over the operator's own pod, and removes the defaults for which it has a null. */
export function applyTemplate<Pod>(own: Pod, template: unknown): Pod {
  const isNeeded: Keeps = (field) => NEEDED_FIELDS.has(field) || isReservedLabel(field);
  return withoutNulls(merge(own, template, '', isNeeded)) as Pod;
}

function merge(base: unknown, override: unknown, field: string, keeps: Keeps): unknown {
  if (override === undefined || (override === null && keeps(field))) return base;
  if (Array.isArray(override)) return mergeLists(itemsOf(base), override, field, keeps);
  if (!isMapping(override)) return override;
  const merged = new Map(Object.entries(isMapping(base) ? base : {}));
  for (const [name, value] of Object.entries(override)) {
    if (value !== undefined) merged.set(name, merge(merged.get(name), value, name, keeps));
  }
  return Object.fromEntries(merged);
}

/** New items go last, since a variable can refer only to those before it. */
function mergeLists(
  base: readonly Mapping[],
  override: readonly unknown[],
  field: string,
  keeps: Keeps,
): unknown[] {
  const key = MERGE_KEYS.get(field);
  if (key === undefined) return [...override];
  const added = itemsOf(override);
  const kept = base.map((item) => {
    // Items are matched one at a time, since a port or a topology key may be listed twice.
    const index = added.findIndex((other) => other[key] === item[key]);
    if (index < 0) return item;
    const [own] = added.splice(index, 1);
    return ITEMS_REPLACED.has(field) ? own : merge(item, own, '', keeps);
  });
  return [...kept, ...added];
}

export function itemsOf(list: unknown): Mapping[] {
  return Array.isArray(list) ? list.filter(isMapping) : [];
}

export function withoutNulls<Value>(value: Value): Value {
  return JSON.parse(JSON.stringify(value), (_name, inner: unknown) => inner ?? undefined) as Value;
}

/**
 * Replaces each `{ $patch: delete }` with a null. A merge patch cannot carry a null, so a removal may be
 * written as in a strategic merge. An empty `metadata:` or `spec:` in YAML is a null too, but only counts as
 * unset.
 */
export function withRemovalsAsNulls(template: Mapping): Mapping {
  const isRemoval = (value: unknown): boolean =>
    isMapping(value) && value.$patch === 'delete' && Object.keys(value).length === 1;
  const copy = JSON.parse(JSON.stringify(template), (_name, value: unknown) =>
    isRemoval(value) ? null : value,
  ) as Mapping | null;
  return Object.fromEntries(Object.entries(copy ?? {}).filter(([, value]) => value !== null));
}

export function isReservedVariable(name: string): boolean {
  return (
    ['POD_IP', 'POD_NAME', TOKEN_VARIABLE, SECRET_VARIABLES].includes(name) ||
    name.startsWith(POD.secretParamPrefix)
  );
}

/** Returns error messages, each of which starts with the path of a field below the template. */
export function problemsInTemplate({ metadata, spec }: Mapping): string[] {
  const labels = Object.keys(isMapping(metadata) && isMapping(metadata.labels) ? metadata.labels : {});
  const reserved = labels.filter(isReservedLabel);
  return [
    ...reserved.map((label) => `metadata.labels cannot set ${label}, which the operator sets. Remove it.`),
    ...(isMapping(spec) ? problemsInPod(spec).map((problem) => `spec.${problem}`) : []),
  ];
}

function* malformedLists(parent: Mapping): Generator<string> {
  for (const [field, key] of MERGE_KEYS) {
    const list = parent[field] ?? [];
    if (!Array.isArray(list) || !list.every((item) => isMapping(item) && item[key])) {
      yield `${field} must be a list in which each item has a ${key}.`;
    }
  }
}

function problemsInPod(pod: Mapping): string[] {
  const problems = [...malformedLists(pod)];
  if (pod.hostNetwork === true) {
    problems.push('hostNetwork cannot be true: all pods of a job listen on the same ports. Remove it.');
  }
  if (pod.dnsPolicy === 'Default') {
    problems.push("dnsPolicy cannot be Default: pods find each other through the cluster's DNS. Remove it.");
  }
  if (itemsOf(pod.volumes).some(({ name }) => name === POD.revisionVolume)) {
    problems.push(`volumes cannot have one named ${POD.revisionVolume}, which holds the job. Rename it.`);
  }
  if (itemsOf(pod.volumes).some(({ name }) => name === POD.accountVolume)) {
    problems.push(`volumes cannot have one named ${POD.accountVolume}, which the election needs. Rename it.`);
  }
  if (itemsOf(pod.volumes).some(({ name }) => name === POD.tlsVolume)) {
    problems.push(`volumes cannot have one named ${POD.tlsVolume}. Rename it, or use tls.secretName.`);
  }
  for (const field of ['serviceAccountName', 'serviceAccount'].filter((it) => pod[it] === OPERATOR_ACCOUNT)) {
    problems.push(
      `${field} cannot be ${OPERATOR_ACCOUNT}, whose rights reach other namespaces. Name another.`,
    );
  }
  for (const container of [...itemsOf(pod.containers), ...itemsOf(pod.initContainers)]) {
    const own = container.name === POD.container ? problemsInOwnContainer(container) : [];
    for (const problem of [...malformedLists(container), ...own]) {
      problems.push(`containers[${String(container.name)}].${problem}`);
    }
  }
  return problems;
}

const OWN_CONTAINER_FIELDS = {
  image: 'Use spec.image.',
  resources: 'Use the field resources beside podTemplate.',
  command: 'The operator starts the process.',
  args: 'Give the job parameters in job.params, or with engine flink in job.args.',
};

function* problemsInOwnContainer(
  container: Mapping,
  fixedFields: Readonly<Record<string, string>> = OWN_CONTAINER_FIELDS,
): Generator<string> {
  for (const [field, advice] of Object.entries(fixedFields)) {
    if (container[field]) yield `${field} cannot be set. ${advice}`;
  }
  for (const name of itemsOf(container.env).map((variable) => String(variable.name))) {
    if (isReservedVariable(name)) yield `env cannot set ${name}, which the operator sets. Remove it.`;
  }
  for (const { name, containerPort } of itemsOf(container.ports)) {
    const own = Object.entries(POD_PORTS).find(([, port]) => port === containerPort);
    if (own && name && name !== own[0]) yield `ports cannot rename ${own[1]}, the port ${own[0]}. Remove it.`;
  }
  for (const { mountPath, readOnly } of itemsOf(container.volumeMounts)) {
    const folder = `${String(mountPath)}/`.replace(/\/+$/, '/');
    const hidden = [POD.launchFile, POD.tlsFolder, POD.codeFolder].find((own) =>
      `${own}/`.startsWith(folder),
    );
    if (hidden)
      yield `volumeMounts cannot use ${String(mountPath)}, since ${hidden} is ours. Mount it elsewhere.`;
    if (folder === '/tmp/' && readOnly)
      yield 'volumeMounts cannot make /tmp read-only: jobs are compiled there.';
  }
}

/** Returns the names of the variables that the template sets in the job's own container. */
export function variablesIn(template: { readonly spec?: Mapping } | undefined): string[] {
  return itemsOf(ownContainerIn(template)?.env).map(({ name }) => String(name));
}

export function ownContainerIn(template: { readonly spec?: Mapping } | undefined): Mapping | undefined {
  return itemsOf(template?.spec?.containers).find(({ name }) => name === POD.container);
}

/**
 * Finds a container with no image, which was most likely meant to be the job's own. `template` must be fully
 * merged, since a lower layer may give the image.
 */
export function containerWithoutImage(
  template: { readonly spec?: Mapping } | undefined,
  hasAgent: boolean,
): string | undefined {
  const stray = itemsOf(template?.spec?.containers).find(
    ({ name, image }) => name !== POD.container && !(hasAgent && name === POD.agentContainer) && !image,
  );
  return stray && String(stray.name);
}

/**
 * Checks the template of a Flink JobManager's pod. Each message starts with the path of a field below the
 * template's spec.
 */
export function* problemsInAgentPod(template: { readonly spec?: Mapping } | undefined): Generator<string> {
  if (itemsOf(template?.spec?.volumes).some(({ name }) => name === POD.runVolume)) {
    yield `volumes cannot have one named ${POD.runVolume}, which the agent shares with Flink. Rename it.`;
  }
  const agent = itemsOf(template?.spec?.containers).find(({ name }) => name === POD.agentContainer);
  if (!agent) return;
  const advice =
    "That container is the operator's: use jobManager.agentImage, or give a sidecar another name.";
  for (const problem of problemsInOwnContainer(agent, { image: advice, command: advice, args: advice })) {
    yield `containers[${POD.agentContainer}].${problem}`;
  }
}
