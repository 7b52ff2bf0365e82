// Flink's keys for S3.
import type { FlinkKey } from './key.js';
import { anyText, trueOrFalse, type Reader } from './readers.js';

/** Flink's S3 client treats each of these prefixes as `fs.s3a.`. */
const PREFIXES = ['s3.', 's3a.', 'fs.s3a.'];

function spellings(first: string, ...others: string[]): FlinkKey['names'] {
  const all = PREFIXES.flatMap((prefix) => [first, ...others].map((name) => prefix + name));
  return [`s3.${first}`, ...all.slice(1)];
}

const USES_TLS = spellings('connection.ssl.enabled');

const endpoint: Reader = {
  expects: 'a host or a URL, with no keys in it',
  read(text, textOf) {
    if (text.includes('@')) return undefined;
    if (text.includes('://')) return { value: text };
    const usesTls = USES_TLS.map(textOf).find((other) => other !== undefined) ?? 'true';
    return { value: `${trueOrFalse.read(usesTls, textOf)?.value ? 'https' : 'http'}://${text}` };
  },
};

const usesTls: Reader = {
  expects: trueOrFalse.expects,
  read(text, textOf) {
    const reading = trueOrFalse.read(text, textOf);
    if (reading?.value !== false) return reading && {};
    const address = spellings('endpoint')
      .map(textOf)
      .find((other) => other !== undefined);
    const isPlain = address !== undefined && !address.startsWith('https:');
    return isPlain ? {} : { warning: 'To do without TLS, set an endpoint that starts with http://.' };
  },
};

function secretKey(secretVariable: string, names: FlinkKey['names']): FlinkKey {
  return { names, secretVariable, reader: anyText, note: 'Local runs only.' };
}

/** The algorithms have the names that the Hadoop, native and Presto plugins use, in lower case. */
const ENCRYPTIONS = new Map([
  ...['sse-kms', 'aws:kms', 'kms'].map((name) => [name, 'sse-kms'] as const),
  ...['aes256', 'sse-s3', 's3'].map((name) => [name, 'sse-s3'] as const),
]);
const ENCRYPTION_NAMES: FlinkKey['names'] = [
  ...spellings('encryption.algorithm', 'server-side-encryption-algorithm'),
  's3.sse.type',
  'presto.s3.sse.type',
];

const encryption: Reader = {
  expects: 'SSE-KMS or AES256',
  read(text) {
    const value = ENCRYPTIONS.get(text.toLowerCase());
    if (value) return { value };
    return text.toLowerCase() === 'none' ? {} : { warning: 'Only SSE-KMS and AES256 are supported.' };
  },
};

/**
 * The value is read only for SSE-KMS. With SSE-C, the same Hadoop key holds a secret, which must stay out of
 * the settings.
 */
const kmsKeyId: Reader = {
  expects: 'the id, alias or ARN of a KMS key',
  read(text, textOf) {
    const algorithm = ENCRYPTION_NAMES.map(textOf).find((other) => other !== undefined) ?? '';
    const usesKms = ENCRYPTIONS.get(algorithm.toLowerCase()) === 'sse-kms';
    return usesKms ? { value: text } : { warning: 'That needs s3.encryption.algorithm: SSE-KMS.' };
  },
};

/**
 * Release 0.1.0 did not read these keys, and upgrading the operator must restart no job. So they are left out
 * of a resource's digest, and with `engine: flink` they go to Flink unchanged.
 */
export const ENCRYPTION_KEYS: readonly FlinkKey[] = [
  { names: ENCRYPTION_NAMES, field: 'storage.s3.encryption', reader: encryption },
  {
    names: [
      ...spellings('encryption.key', 'server-side-encryption.key'),
      's3.sse.kms.key-id',
      's3.sse.kms-key-id',
      'presto.s3.sse.kms-key-id',
    ],
    field: 'storage.s3.kmsKeyId',
    reader: kmsKeyId,
  },
];

export const S3_KEYS: readonly FlinkKey[] = [
  { names: spellings('endpoint'), field: 'storage.s3.endpoint', reader: endpoint },
  { names: USES_TLS, reader: usesTls, note: 'It sets the scheme of an endpoint that has none.' },
  { names: spellings('endpoint.region', 'region'), field: 'storage.s3.region', reader: anyText },
  {
    names: spellings('path.style.access', 'path-style-access'),
    field: 'storage.s3.pathStyle',
    reader: trueOrFalse,
  },
  ...ENCRYPTION_KEYS,
  secretKey('AWS_ACCESS_KEY_ID', spellings('access-key', 'access.key')),
  secretKey('AWS_SECRET_ACCESS_KEY', spellings('secret-key', 'secret.key')),
  secretKey('AWS_SESSION_TOKEN', spellings('session.token')),
];
