// Finds the files that a snapshot's `_metadata` names.
import { StateError } from '../../support/errors.js';
import { keyIn, SHARED_FOLDER } from '../layout.js';
import type { ObjectStore } from '../stores/object-store.js';
import type { FileRef } from './file-ref.js';

export type FileLocator = (file: FileRef) => Promise<{ store: ObjectStore; key: string }>;

/** Returns the key of a file, for a snapshot in `folder` of its job's storage path. */
export function keyOfFile(folder: string, { scope, name }: Pick<FileRef, 'scope' | 'name'>): string {
  return keyIn(scope === 'shared' ? SHARED_FOLDER : folder, name);
}

/** `store` is opened at the storage path of the snapshot's job. */
export function locatorIn(store: ObjectStore, folder: string): FileLocator {
  return (file) => Promise.resolve({ store, key: keyOfFile(folder, file) });
}

/** Returns a locator for a snapshot at any path, given the full path of its folder. */
export function locatorAt(path: string, openStore: (path: string) => Promise<ObjectStore>): FileLocator {
  let own: Promise<ObjectStore> | undefined;
  let shared: Promise<ObjectStore> | undefined;
  return async ({ scope, name }) => {
    if (scope === 'snapshot') return { store: await (own ??= openStore(path)), key: name };
    const root = storagePathOf(path);
    if (root === undefined) {
      throw new StateError(
        `${path} is an incremental checkpoint that was moved away from its job's ${SHARED_FOLDER}/ folder. ` +
          'Move the whole storage path, or use a savepoint.',
      );
    }
    return { store: await (shared ??= openStore(`${root}/${SHARED_FOLDER}`)), key: name };
  };
}

/** Returns a snapshot's folder, given the path of that folder or of its `_metadata`. */
export function snapshotFolderIn(path: string): string {
  return path.replace(/(?<=[^/])\/+(_metadata)?$/, '').replace(/^_metadata$/, '.');
}

/**
 * Returns the storage path that a checkpoint's folder lies in, or undefined if the folder was moved out of
 * it.
 */
export function storagePathOf(path: string): string | undefined {
  return /^(.+)[/\\]checkpoints[/\\]chk-\d+$/.exec(path)?.[1];
}
