// Imports the image, the jar, its arguments and the parallelism.
import { posix } from 'node:path';
import { MASK } from '../../config/secret-names.js';
import type { Conversion } from './draft.js';
import type { InputField } from './input-field.js';
import { isSecret } from './secrets.js';

const USER_JARS = '/opt/flink/usrlib';
const OLDEST_FLINK = 1_020;

export function importJob(conversion: Conversion): void {
  const { name, root, spec, keys, draft } = conversion;
  const job = spec.get('job');
  draft.set('engine', 'flink', spec);
  importJar(conversion, job.get('jarURI'));

  const mainClass = job.get('entryClass');
  draft.set('job.mainClass', mainClass.text(), mainClass);
  draft.set('job.args', withoutSecretArguments(job.get('args').items()), job.get('args'));
  draft.set('suspend', job.get('state').choice('running', 'suspended') === 'suspended' || undefined, job);
  draft.set('restartNonce', nonceIn(spec.get('restartNonce')), spec.get('restartNonce'));
  job
    .get('savepointTriggerNonce')
    .drop('To take a savepoint, apply a StreamJobSavepoint or run streamjob savepoint.');
  job.get('checkpointTriggerNonce').drop('Checkpoints are taken on schedule only. Take a savepoint instead.');
  job.get('autoscalerResetNonce').drop('There is no autoscaler to reset.');

  // Both operators name the job after its resource, and that name is a label of its metrics.
  const oldName = root.get('metadata').get('name');
  if (oldName.text() !== name && !keys.peek('pipeline.name')) keys.add('pipeline.name', oldName);
}

/** `inTemplate` is the image of a pod template's main container, which ranks lowest. */
export function importImage({ spec, keys, draft }: Conversion, inTemplate: InputField | undefined): void {
  const byKey = keys.take('kubernetes.container.image.ref', 'kubernetes.container.image');
  const image = firstSet(spec.get('image'), byKey, inTemplate);
  const version = spec.get('flinkVersion');
  const [, major, minor] = /^v(\d+)_(\d+)$/.exec(version.text() ?? '') ?? [];
  if (version.isSet && major === undefined) throw version.error('must be a version such as v1_20.');
  if (Number(major) * 1_000 + Number(minor) < OLDEST_FLINK) {
    const advice = 'Build the job for a newer one, and change image. A savepoint carries its state across.';
    version.note('to do', `Flink ${major}.${minor} is too old: engine: flink needs 1.20 or newer. ${advice}`);
  } else {
    version.drop('The image decides the version. Nothing to do.');
  }
  if (image) draft.set('image', image.text(), image);
  else
    spec
      .get('image')
      .note('to do', 'It is missing. Set image to one of Flink 1.20 or newer that has the jar.');
}

/** Returns the first field that is set, and reports the others that differ from it. */
export function firstSet(...fields: (InputField | undefined)[]): InputField | undefined {
  const [first, ...others] = fields.filter((field) => field?.isSet && field.value !== '');
  for (const other of others) {
    if (other?.rawText() !== first?.rawText()) other?.drop(`${first?.label} outranks it.`);
  }
  return first;
}

function importJar({ draft }: Conversion, field: InputField): void {
  const uri = field.rawText().trim();
  if (uri === '') {
    field.note('to do', 'It is missing. Set job.entry to the path of the jar in the image.');
    return;
  }
  const [, scheme = 'local', rest = ''] = /^(?:([a-z][\w+.-]*):)?(.*)$/is.exec(uri) ?? [];
  if (/^(local|file)$/i.test(scheme)) {
    draft.set('job.entry', field.masked(percentDecoded(rest.replace(/^\/+/, '/'))), field);
    return;
  }
  // The query is dropped, because that of a signed URL is a secret.
  const entry = posix.join(
    USER_JARS,
    posix.basename(percentDecoded(URL.parse(uri)?.pathname ?? '')) || 'job.jar',
  );
  draft.set('job.entry', entry, field);
  field.note(
    'to do',
    `A jar is not downloaded. Put it at ${entry}: in the image, or with an init container in both pod templates.`,
  );
}

function percentDecoded(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/** Masks secret arguments, including the one that follows a secret flag. */
export function withoutSecretArguments(args: readonly InputField[]): string[] {
  return args.map((argument, index) => {
    const text = argument.rawText();
    const before = args[index - 1]?.rawText() ?? '';
    if (/^-[\w.-]+$/.test(before) && !text.startsWith('--') && isSecret(before, text))
      return argument.masked(text, MASK);
    const [lead, name = ''] = /^([\w.-]+)=/.exec(text) ?? [];
    const hides = lead !== undefined && isSecret(name, text.slice(lead.length));
    return argument.masked(text, hides ? lead + MASK : undefined);
  });
}

/**
 * Only a change of a nonce has an effect, so a new resource loses nothing if one that is out of range is
 * dropped.
 */
export function nonceIn(field: InputField): number | undefined {
  const nonce = field.wholeNumber();
  if (nonce === undefined || (nonce >= 0 && nonce < 2 ** 31)) return nonce;
  field.drop('A nonce is from 0 to 2147483647 here. Nothing to do: only a later change of it has an effect.');
  return undefined;
}

/** This must run after `importTypedFields`, which imports the number of slots. */
export function importParallelism({ spec, keys, draft }: Conversion): void {
  keys
    .peek('pipeline.jobvertex-parallelism-overrides')
    ?.note(
      'to do',
      'The number of pods follows from parallelism alone. Make that at least the highest of these.',
    );
  const requested = spec.get('job').get('parallelism');
  const replicas = spec.get('taskManager').get('replicas');
  const pods = replicas.wholeNumber() ?? 0;
  const parallelism = requested.wholeNumber() ?? 0;
  if (pods > 0) {
    const slots = Number(draft.get('taskManager.slots') ?? 1);
    draft.set('parallelism', pods * slots, replicas);
    const instead = parallelism > 0 && parallelism !== pods * slots ? `, and not ${parallelism}` : '';
    replicas.note(
      'changed',
      `The number of pods follows from parallelism. As under the Apache operator, that is replicas times slots: ${pods * slots}${instead}.`,
    );
  } else if (parallelism !== 0) {
    const byKey = draft.sourceOf('parallelism');
    if (draft.get('parallelism') !== parallelism) byKey?.drop(`${requested.label} outranks it.`);
    draft.set('parallelism', parallelism, requested);
  }
}
