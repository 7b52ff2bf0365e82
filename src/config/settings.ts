// A job's settings are its spec after resolving, and are the same for a local run and a cluster. spec/
// defines the fields, resolve/ merges the layers that set them, and flink/ translates Flink's keys into such
// layers. chart/ has the operator's defaults, resource/ the custom resources, and pods/ what the operator and
// its pods agree on.

import type * as z from 'zod';
import type { settingsSchema } from './spec/spec.js';

type DeepReadonly<T> = T extends object ? { readonly [Key in keyof T]: DeepReadonly<T[Key]> } : T;

/** `Settings` is the spec with every default filled in and durations in milliseconds. */
export type Settings = DeepReadonly<z.output<typeof settingsSchema>>;

/** `S3Settings` says how to reach S3. What is left out comes from the usual `AWS_*` variables. */
export type S3Settings = Omit<Settings['storage']['s3'], 'credentialsSecret'>;

/** Returns undefined if the bucket's default encryption applies. */
export function encryptionOf({ encryption, kmsKeyId }: S3Settings): S3Settings['encryption'] {
  return encryption ?? (kmsKeyId === undefined ? undefined : 'sse-kms');
}

/** `HdfsSettings` says how to reach HDFS. A delegation token comes from the environment. */
export type HdfsSettings = Omit<NonNullable<Settings['storage']['hdfs']>, 'tokenSecret'>;

/**
 * `StorageAccess` says how to reach each kind of store. `settings.storage` and a connector's context both
 * satisfy it.
 */
export interface StorageAccess {
  readonly s3?: S3Settings;
  readonly hdfs?: HdfsSettings;
}

/** Returns the part of `storage` that a connector is given. */
export function connectorAccess({
  s3,
  hdfs,
}: Settings['storage']): StorageAccess & { readonly s3: S3Settings } {
  const { credentialsSecret: _secret, ...s3Settings } = s3;
  return {
    s3: s3Settings,
    hdfs: hdfs && { nameNodes: hdfs.nameNodes, user: hdfs.user, ca: hdfs.ca },
  };
}
