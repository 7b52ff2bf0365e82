import { resolveSettings } from '../../config/resolve/resolve.js';
import type { StorageAccess } from '../../config/settings.js';
import { InputError } from '../../support/errors.js';
import type { SettingFlags } from '../options.js';
import { flagLayers } from './flag-layers.js';

/** Returns the settings for S3 and HDFS, for a command that only reads storage. */
export function storageAccessFor(path: string, { set }: Pick<SettingFlags, 'set'>): StorageAccess {
  // The resolver wants a whole spec, though no job is involved here.
  const argument = { origin: 'argument', values: { job: { entry: 'none' }, storage: { path } } };
  const { settings, origins } = resolveSettings([...flagLayers({ set }), argument]);
  const stray =
    Object.keys(origins).find((name) => origins[name] === '--set' && !/^storage\.(s3|hdfs)\./.test(name)) ??
    set?.find(({ key }) => key.includes('flinkConfiguration'))?.key;
  if (stray)
    throw new InputError(
      `--set: ${stray} has no effect on a listing. Only storage.s3.* and storage.hdfs.* have.`,
    );
  return settings.storage;
}
