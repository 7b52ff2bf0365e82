import type * as z from 'zod';
import type { settingsSchema } from './spec.js';

type DeepReadonly<T> = T extends object ? { readonly [Key in keyof T]: DeepReadonly<T[Key]> } : T;

/** The spec with every default filled in and durations in milliseconds. */
export type Settings = DeepReadonly<z.output<typeof settingsSchema>>;

/** How to reach S3. What is left out comes from the usual `AWS_*` variables. */
export type S3Settings = Omit<Settings['storage']['s3'], 'credentialsSecret'>;

/** Undefined leaves it to the bucket's default. */
export function encryptionOf({ encryption, kmsKeyId }: S3Settings): S3Settings['encryption'] {
  return encryption ?? (kmsKeyId === undefined ? undefined : 'sse-kms');
}

/** How to reach HDFS. A delegation token comes from the environment. */
export type HdfsSettings = Omit<NonNullable<Settings['storage']['hdfs']>, 'tokenSecret'>;

/** How to reach each kind of store. Both `settings.storage` and a connector's context are one. */
export interface StorageAccess {
  readonly s3?: S3Settings;
  readonly hdfs?: HdfsSettings;
}

/** What a connector is told of `storage`. */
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
