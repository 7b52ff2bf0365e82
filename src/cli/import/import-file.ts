// `streamjob import` converts FlinkDeployments to StreamJobs on stdout. No field of the input is dropped
// silently, and no secret is printed. Notes on what changed go to stderr, and above each StreamJob as
// comments.
import { stringify } from 'yaml';
import { isMapping, type Mapping } from '../../config/mapping.js';

import { closestName } from '../../config/suggest.js';
import { InputError } from '../../support/errors.js';
import { readStandardInput, readTextFile } from '../input/text-file.js';
import { printLine } from '../output/terminal.js';
import { convert } from './convert.js';
import { InputField, ownField } from './input-field.js';
import { objectsIn } from './input-objects.js';
import { noteLines, type Note } from './notes.js';
import { isOnS3 } from './storage.js';

const DEPLOYMENT = 'FlinkDeployment';
/** The limit is low, so that a plain Deployment is not taken for a typo. */
const TYPO_DISTANCE_MAX = 2;
const NO_SESSIONS =
  'A StreamJob is one job with its own cluster. Write a FlinkDeployment with a spec.job for each job, and import that.';

const OTHER_KINDS = new Map([
  ['FlinkSessionJob', `It runs on a session cluster. ${NO_SESSIONS}`],
  [
    'FlinkStateSnapshot',
    'To take a savepoint, apply a StreamJobSavepoint. To start from one, set restore.from.',
  ],
  ['FlinkBlueGreenDeployment', 'Import the FlinkDeployment that it has created, from kubectl get.'],
  [
    'HorizontalPodAutoscaler',
    'Point it at the StreamJob, where it sets the parallelism and not the number of pods.',
  ],
]);

export interface ImportFlags {
  readonly storage?: string;
}

interface Imported {
  readonly yaml: string;
  readonly report: string;
}

export async function importFile(file: string, flags: ImportFlags): Promise<void> {
  const name = file === '-' ? 'stdin' : file;
  const text = file === '-' ? await readStandardInput(name) : readTextFile(file);
  const { yaml, report } = importText(text, name, flags);
  process.stdout.write(yaml);
  printLine(report);
}

export function importText(text: string, file: string, { storage }: ImportFlags = {}): Imported {
  if (storage !== undefined && !isOnS3(storage)) {
    throw new InputError(
      '--storage must be a path such as s3://bucket/folder: with engine: flink, state is on S3.',
    );
  }
  const objects = objectsIn(text, file)
    .filter(({ value }) => isMapping(value))
    .map((object) => new InputField(object));
  const deployments = objects.filter(isApplication);
  const others = objects.filter((object) => !deployments.includes(object)).flatMap(leaveOut);
  if (deployments.length === 0) {
    const reasons = others.map(({ at, field, advice }) => `\n${at}: ${field}: ${advice}`);
    throw new InputError(`${file} holds no ${DEPLOYMENT} with a job.${reasons.join('')}`);
  }

  // Each job needs its own storage path.
  const storageFor = (name: string): string | undefined =>
    storage && deployments.length > 1 ? `${storage.replace(/\/+$/, '')}/${name}` : storage;
  const resources = deployments.map((root) => convert(root, storageFor));
  rejectDuplicates(deployments, resources);
  const lists = deployments.map((root, index) => [
    `The ${DEPLOYMENT} ${root.get('metadata').get('name').text()} as a StreamJob. Read this before you apply it.`,
    ...noteLines(index === 0 ? [...root.notes, ...others] : root.notes),
  ]);
  return {
    yaml: resources.map((resource, index) => documentOf(resource, lists[index] ?? [])).join('---\n'),
    report: lists.map((lines) => lines.join('\n')).join('\n\n'),
  };
}

function isApplication(object: InputField): boolean {
  return object.get('kind').value === DEPLOYMENT && object.get('spec').get('job').isSet;
}

/** Reports an object that is not converted. Such objects are not copied, because they may be Secrets. */
function leaveOut(object: InputField): Note[] {
  const kind = object.get('kind');
  const name = String(kind.value);
  if (name === DEPLOYMENT) {
    object
      .get('spec')
      .get('job')
      .note('dropped', `It is missing, so this is a session cluster. ${NO_SESSIONS}`);
  } else if (closestName(name, [DEPLOYMENT], TYPO_DISTANCE_MAX)) {
    kind.drop(`It is unknown. Did you mean ${DEPLOYMENT}?`);
  } else if (!/^\w+$/.test(name) || !kind.isSet) {
    kind.note('dropped', 'It is missing or no name, so this is no Kubernetes object.');
  } else {
    kind.drop(`This ${name} is left out. ${OTHER_KINDS.get(name) ?? 'Keep it if the job needs it.'}`);
  }
  return object.notes;
}

/**
 * Throws if two StreamJobs share a name or a storage path, since one would replace the other or take its
 * state.
 */
function rejectDuplicates(deployments: readonly InputField[], resources: readonly Mapping[]): void {
  const seen = new Set<unknown>();
  for (const [index, { metadata, spec }] of resources.entries()) {
    const identity = JSON.stringify([ownField(metadata, 'namespace'), ownField(metadata, 'name')]);
    const marks = [identity, ownField(ownField(spec, 'storage'), 'path')].filter(Boolean);
    const name = deployments[index]?.get('metadata').get('name');
    if (name && marks.some((mark) => seen.has(mark))) {
      throw name.error(
        'gives the same name or storage.path as an earlier one. Rename it, or import it by itself.',
      );
    }
    for (const mark of marks) seen.add(mark);
  }
}

/** kubectl reads YAML 1.1, in which more words need quotes. */
function documentOf(resource: Mapping, list: readonly string[]): string {
  const yaml = stringify(resource, { compat: 'yaml-1.1', lineWidth: 0, aliasDuplicateObjects: false });
  return `${list.map((line) => `# ${line}\n`).join('')}${yaml}`;
}
