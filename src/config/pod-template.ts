// Pod templates: how two are merged, and what one may not change.
import { TOKEN_VARIABLE } from '../support/token.js';
import { SECRET_VARIABLES, POD_PORTS } from './launch.js';
import { isMapping, type Mapping } from './mapping.js';

/** The parts of a pod that StreamJob itself relies on. */
export const POD = {
  container: 'streamjob',
  /** With `runVolume`, only in the pods of Flink's JobManagers. */
  agentContainer: 'agent',
  runVolume: 'streamjob-run',
  revisionVolume: 'revision',
  accountVolume: 'streamjob-account',
  accountFolder: '/var/run/secrets/kubernetes.io/serviceaccount',
  tlsVolume: 'streamjob-certificate',
  tlsFolder: '/etc/streamjob/job-certificate',
  launchFile: '/etc/streamjob/launch.json',
  /** Below the image's /app, so that the code finds the packages in /app/node_modules. */
  codeFolder: '/app/configmap',
  secretParamPrefix: 'STREAMJOB_PARAM_',
} as const;

/** As the chart names it. */
const OPERATOR_ACCOUNT = 'streamjob-operator';

/** The lists that Kubernetes merges, each with the field that identifies an item. Others are replaced. */
const MERGE_KEYS = new Map([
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

/** An item of these has exactly one source, so a blend of two would be invalid. */
const ITEMS_REPLACED = new Set(['env', 'volumes']);

/** `over` wins. A null counts as left out, as everywhere in a spec. */
export function mergeTemplates(base: unknown, over: unknown, field = ''): unknown {
  if (Array.isArray(over)) return mergeLists(itemsOf(base), over, field);
  if (!isMapping(over)) return over ?? base;
  const merged = new Map(Object.entries(isMapping(base) ? base : {}));
  for (const [name, value] of Object.entries(over)) {
    if (value !== null && value !== undefined)
      merged.set(name, mergeTemplates(merged.get(name), value, name));
  }
  return Object.fromEntries(merged);
}

/** New items go last, since a variable can refer only to those before it. */
function mergeLists(base: readonly Mapping[], over: readonly unknown[], field: string): unknown[] {
  const key = MERGE_KEYS.get(field);
  if (key === undefined) return [...over];
  const added = itemsOf(over);
  const kept = base.map((item) => {
    // One at a time, since a port or a topology key may be listed twice.
    const index = added.findIndex((other) => other[key] === item[key]);
    if (index < 0) return item;
    return mergeTemplates(ITEMS_REPLACED.has(field) ? undefined : item, added.splice(index, 1)[0]);
  });
  return [...kept, ...added.map((item) => mergeTemplates(undefined, item))];
}

function itemsOf(list: unknown): Mapping[] {
  return Array.isArray(list) ? list.filter(isMapping) : [];
}

export function isReservedVariable(name: string): boolean {
  return (
    ['POD_IP', 'POD_NAME', TOKEN_VARIABLE, SECRET_VARIABLES].includes(name) ||
    name.startsWith(POD.secretParamPrefix)
  );
}

/** Each starts with the path of a field below the template. */
export function mistakesInTemplate({ metadata, spec }: Mapping): string[] {
  const labels = Object.keys(isMapping(metadata) && isMapping(metadata.labels) ? metadata.labels : {});
  const reserved = labels.filter(
    (label) => label.startsWith('streamjob.dev/') || label === 'app.kubernetes.io/managed-by',
  );
  return [
    ...reserved.map((label) => `metadata.labels cannot set ${label}, which the operator sets. Remove it.`),
    ...(isMapping(spec) ? mistakesInPod(spec).map((mistake) => `spec.${mistake}`) : []),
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

function mistakesInPod(pod: Mapping): string[] {
  const mistakes = [...malformedLists(pod)];
  if (pod.hostNetwork === true) {
    mistakes.push('hostNetwork cannot be true: all pods of a job listen on the same ports. Remove it.');
  }
  if (pod.dnsPolicy === 'Default') {
    mistakes.push("dnsPolicy cannot be Default: pods find each other through the cluster's DNS. Remove it.");
  }
  if (itemsOf(pod.volumes).some(({ name }) => name === POD.revisionVolume)) {
    mistakes.push(`volumes cannot have one named ${POD.revisionVolume}, which holds the job. Rename it.`);
  }
  if (itemsOf(pod.volumes).some(({ name }) => name === POD.accountVolume)) {
    mistakes.push(`volumes cannot have one named ${POD.accountVolume}, which the election needs. Rename it.`);
  }
  if (itemsOf(pod.volumes).some(({ name }) => name === POD.tlsVolume)) {
    mistakes.push(`volumes cannot have one named ${POD.tlsVolume}. Rename it, or use tls.secretName.`);
  }
  for (const field of ['serviceAccountName', 'serviceAccount'].filter((it) => pod[it] === OPERATOR_ACCOUNT)) {
    mistakes.push(
      `${field} cannot be ${OPERATOR_ACCOUNT}, whose rights reach other namespaces. Name another.`,
    );
  }
  for (const container of [...itemsOf(pod.containers), ...itemsOf(pod.initContainers)]) {
    const own = container.name === POD.container ? mistakesInOwnContainer(container) : [];
    for (const mistake of [...malformedLists(container), ...own]) {
      mistakes.push(`containers[${String(container.name)}].${mistake}`);
    }
  }
  return mistakes;
}

const OWN_CONTAINER_FIELDS = {
  image: 'Use spec.image.',
  resources: 'Use the field resources beside podTemplate.',
  command: 'The operator starts the process.',
  args: 'Give the job parameters in job.params, or with engine flink in job.args.',
};

function* mistakesInOwnContainer(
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

/** The names of those that it sets in the job's own container. */
export function variablesIn(template: { readonly spec?: Mapping } | undefined): string[] {
  const own = itemsOf(template?.spec?.containers).find(({ name }) => name === POD.container);
  return itemsOf(own?.env).map(({ name }) => String(name));
}

/** Most likely meant for our container. Only the merged template tells, as a lower layer may give the image. */
export function containerWithoutImage(
  template: { readonly spec?: Mapping } | undefined,
  hasAgent: boolean,
): string | undefined {
  const stray = itemsOf(template?.spec?.containers).find(
    ({ name, image }) => name !== POD.container && !(hasAgent && name === POD.agentContainer) && !image,
  );
  return stray && String(stray.name);
}

/** For the pod of one of Flink's JobManagers. Each starts with the path of a field below the template's spec. */
export function* mistakesForAgent(template: { readonly spec?: Mapping } | undefined): Generator<string> {
  if (itemsOf(template?.spec?.volumes).some(({ name }) => name === POD.runVolume)) {
    yield `volumes cannot have one named ${POD.runVolume}, which the agent shares with Flink. Rename it.`;
  }
  const agent = itemsOf(template?.spec?.containers).find(({ name }) => name === POD.agentContainer);
  if (!agent) return;
  const advice =
    "That container is the operator's: use jobManager.agentImage, or give a sidecar another name.";
  for (const mistake of mistakesInOwnContainer(agent, { image: advice, command: advice, args: advice })) {
    yield `containers[${POD.agentContainer}].${mistake}`;
  }
}
