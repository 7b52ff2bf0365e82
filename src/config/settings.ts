import type * as z from 'zod';
import type { settingsSchema } from './spec.js';

type DeepReadonly<T> = T extends object ? { readonly [Key in keyof T]: DeepReadonly<T[Key]> } : T;

/** The spec with every default filled in and durations in milliseconds. */
export type Settings = DeepReadonly<z.output<typeof settingsSchema>>;

/** How to reach S3. What is left out comes from the usual `AWS_*` variables. */
export type S3Settings = Omit<Settings['storage']['s3'], 'credentialsSecret'>;
