// Converts one pod template of a FlinkDeployment to the form that a StreamJob takes.
import { POD_PORTS } from '../../config/pods/pod-ports.js';
import { isMapping, type Mapping } from '../../config/mapping.js';
import { isReservedVariable, POD } from '../../config/pods/pod-template.js';
import type { InputField } from './input-field.js';
import { withoutSecretArguments } from './job.js';
import { textByName } from './metadata.js';
import { isSecret } from './secrets.js';

const MAIN_CONTAINER = 'flink-main-container';
const MEANS_NOTHING = 'It means nothing in a template. Nothing to do.';

export interface ImportedTemplate {
  readonly source: InputField;
  readonly value: Mapping;
  /** `image` and `resources` are the main container's. A StreamJob has them outside its templates. */
  readonly image?: InputField;
  readonly resources?: InputField;
}

export function importTemplate(source: InputField, jobName: string): ImportedTemplate {
  const metadata = source.get('metadata');
  const ignored = [source.get('apiVersion'), source.get('kind'), source.get('status')];
  for (const field of [...ignored, metadata.get('name'), metadata.get('namespace')])
    field.drop(MEANS_NOTHING);
  const labels = textByName(metadata.get('labels').members().filter(isOwnLabel));
  const annotations = textByName(metadata.get('annotations').members());

  const pod = source.get('spec');
  const main = pod
    .get('containers')
    .items()
    .find((container) => container.get('name').value === MAIN_CONTAINER);
  const outside = main ? ['image', 'resources', 'command', 'args'].map((name) => main.get(name)) : [];
  const [image, resources, ...start] = outside;
  for (const field of start)
    field.drop('The operator starts Flink. Use an init container for what must come first.');

  const copier = new Copier(jobName, new Set([...outside, ...(main ? unsupportedItemsIn(main) : [])]));
  const value = {
    metadata: labels || annotations ? { labels, annotations } : undefined,
    spec: pod.isSet ? copier.copy(pod) : undefined,
  };
  // The name also stands in annotations, and in references to the container's resources.
  const renamed = JSON.stringify(value).replaceAll(MAIN_CONTAINER, POD.container);
  return { source, value: JSON.parse(renamed) as Mapping, image, resources };
}

/** Reports what changes with the operator's way of starting Flink, and returns the items that cannot stay. */
function unsupportedItemsIn(main: InputField): InputField[] {
  const itemsWith = (list: string, name: string, fits: (text: string) => boolean): InputField[] =>
    main
      .get(list)
      .items()
      .filter((item) => fits(item.get(name).rawText()));

  for (const probe of ['livenessProbe', 'startupProbe', 'readinessProbe'].map((name) => main.get(name))) {
    if (probe.isSet)
      probe.note(
        'to do',
        'In a standby, and during an upgrade, the container runs without Flink. Remove a probe that needs it.',
      );
  }
  for (const mount of itemsWith('volumeMounts', 'mountPath', (path) => /^\/opt\/flink\/log\/?$/.test(path))) {
    mount.note('changed', "Flink logs to the container's output, and writes no file here.");
  }
  const properties = itemsWith('env', 'name', (name) => name === 'FLINK_PROPERTIES');
  for (const item of properties)
    item.drop("The image's entrypoint does not run. Move these keys to flinkConfiguration.");
  const ownPorts = Object.values(POD_PORTS).map(String);
  const reserved = [
    ...itemsWith('env', 'name', isReservedVariable),
    ...itemsWith('ports', 'containerPort', (port) => ownPorts.includes(port)),
  ];
  for (const item of reserved) item.drop('The operator sets it. Nothing to do.');
  return [...properties, ...reserved];
}

function isOwnLabel(label: InputField): boolean {
  if (label.name !== 'app.kubernetes.io/managed-by') return true;
  label.drop('The operator sets this label.');
  return false;
}

/**
 * Converts an environment variable of any container. A secret one becomes a reference to the job's Secret.
 */
export function variableFor(name: string, value: InputField, jobName: string): Mapping {
  const text = value.rawText();
  if (!isSecret(name, text)) return { name, value: value.masked(text) };
  const secret = `${jobName}-env`;
  value.note(
    'to do',
    `Keys and passwords are not printed. Put this one in the Secret ${secret}, as ${name}.`,
  );
  return { name, valueFrom: { secretKeyRef: { name: secret, key: name } } };
}

class Copier {
  readonly #jobName: string;
  readonly #leftOut: ReadonlySet<InputField>;

  constructor(jobName: string, leftOut: ReadonlySet<InputField>) {
    this.#jobName = jobName;
    this.#leftOut = leftOut;
  }

  copy(field: InputField): unknown {
    if (typeof field.value === 'string') return field.masked(field.value);
    if (Array.isArray(field.value)) return this.#copyList(field);
    if (!isMapping(field.value)) return field.value;
    if (field.name === 'labelSelector' && /"(app|component|type)"/.test(JSON.stringify(field.value))) {
      const labels = 'Pods have the labels streamjob.dev/job and streamjob.dev/role';
      field.note(
        'to do',
        `${labels}, and not Flink's app, component and type. Change the selector if it means those.`,
      );
    }
    const members = field.members().filter((member) => !this.#leftOut.has(member));
    return Object.fromEntries(members.map((member) => [member.name, this.copy(member)]));
  }

  #copyList(list: InputField): unknown[] {
    const items = list.items().filter((item) => !this.#leftOut.has(item));
    if (list.name === 'command' || list.name === 'args') return withoutSecretArguments(items);
    return items.map((item) =>
      list.name === 'env' && item.get('value').isSet
        ? variableFor(item.get('name').rawText(), item.get('value'), this.#jobName)
        : this.copy(item),
    );
  }
}
