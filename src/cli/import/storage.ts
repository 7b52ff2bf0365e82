// Chooses a storage.path beside Flink's old directories. It must never contain one of them.
import { posix } from 'node:path';
import { path as pathReader } from '../../config/flink/readers.js';
import { InputError } from '../../support/errors.js';
import type { Conversion } from './draft.js';
import type { InputField } from './input-field.js';

/** The directory that is the best neighbour for the new path comes first. */
const DIRECTORY_KEYS = [
  ['execution.checkpointing.dir', 'state.checkpoints.dir', 'state.backend.fs.checkpointdir'],
  ['execution.checkpointing.savepoint-dir', 'state.savepoints.dir'],
  ['high-availability.storageDir', 'high-availability.zookeeper.storageDir'],
];
const SET_IT = 'Set storage.path, such as s3://bucket/streamjob/NAME, or import again with --storage PATH.';

interface Location {
  /** `store` is the scheme, with the bucket or host. */
  readonly store: string;
  /** `folder` starts and ends with a slash. */
  readonly folder: string;
}

type OldDirectory = Location & { readonly field: InputField };

/** Returns whether the path is in S3, with no credentials or placeholder in place of the bucket. */
export function isOnS3(path: string): boolean {
  return /^s3a?:\/\/[-.\w]+(\/|$)/.test(path);
}

/** Replaces Flink's other spellings of a scheme with StreamJob's. */
export function inOurSpelling(path: string): string {
  return String(pathReader.read(path, () => undefined)?.value);
}

/** Returns whether the job had a directory for savepoints. */
export function importStorage(conversion: Conversion, given: string | undefined): boolean {
  const { keys, draft } = conversion;
  const fields = DIRECTORY_KEYS.map((names) => keys.take(...names));
  const old = fields.flatMap((field): OldDirectory[] => {
    const path = field?.text();
    field?.drop('The job now writes below storage.path. What lies here is left as it is.');
    return field && path !== undefined ? [{ ...locationOf(path), field }] : [];
  });
  const home = old.find(({ store }) => isOnS3(store));
  const path = given ?? (home && pathBeside(home, old, conversion));
  const source = (home ?? old[0])?.field ?? keys.field;

  if (path === undefined) {
    const reason =
      old.length === 0 ? 'It names no directory for state.' : 'With engine: flink, state is on S3.';
    source.note('to do', `${reason} ${SET_IT}`);
  } else {
    checkOverlap(locationOf(path), old);
    draft.set('storage.path', path, source);
  }
  if (home && /^s3[pn]:/.test(home.field.rawText())) {
    home.field.note(
      'changed',
      'The scheme is now s3://. If the image has both S3 plugins, either may serve that.',
    );
  }
  return fields[1] !== undefined;
}

function pathBeside(
  { store, folder }: Location,
  old: readonly Location[],
  { name, root }: Conversion,
): string {
  let parent = folder;
  while (parent !== '/' && old.some((other) => holds(other, { store, folder: parent }))) {
    parent = posix.join(parent, '../');
  }
  const namespace = root.get('metadata').get('namespace').text();
  return `${store}${parent}streamjob/${namespace ? `${namespace}.` : ''}${name}`;
}

function checkOverlap(location: Location, old: readonly OldDirectory[]): void {
  const inside = old.find((other) => holds(location, other));
  if (inside) {
    throw new InputError(
      `storage.path would hold the directory of ${inside.field.label}. Give --storage a path that only the StreamJob uses.`,
    );
  }
  const around = old.find((other) => holds(other, location));
  around?.field.note(
    'to do',
    'storage.path lies within it, so never delete it as a whole. --storage sets another.',
  );
}

function locationOf(path: string): Location {
  const [, store = '', folder = ''] = /^(\w+:\/\/[^/]*)?(.*)$/s.exec(inOurSpelling(path)) ?? [];
  return { store, folder: posix.join('/', folder, '/') };
}

function holds(outer: Location, inner: Location): boolean {
  const bucketOf = ({ store }: Location): string => store.replace(/^s3a:/, 's3:');
  return bucketOf(outer) === bucketOf(inner) && inner.folder.startsWith(outer.folder);
}
