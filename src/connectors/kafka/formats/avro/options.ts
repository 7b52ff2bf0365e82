import { createSecureContext } from 'node:tls';
import { stringify } from 'lossless-json';
import { checkOptionNames } from '../../../../api/checks.js';
import { parseDuration, toMilliseconds } from '../../../../config/duration.js';
import { InputError, messageOf } from '../../../../support/errors.js';
import type { OnChange } from '../../../../support/field-changes.js';
import { show } from '../../../../support/record-text.js';
import { checkOptions, oneOf, optional, type OptionRule } from '../../../options.js';
import type { Endpoint } from './http.js';
import { ValueError } from '../../../avro/errors.js';
import { parseSchema } from '../../../avro/parse-schema.js';
import type { Longs } from '../../../avro/reader.js';
import {
  isReference,
  Registry,
  UnusableSchemaError,
  type SchemaReference,
  type SchemaText,
} from './registry.js';
import type { Schema } from '../../../avro/schema.js';
import { encodeDefault } from '../../../avro/writer.js';

/**
 * The options of `avro`.
 *
 * @example
 * const options: AvroOptions = { registry: 'http://registry:8081', longs: 'bigint' };
 */
export interface AvroOptions {
  /**
   * The URL of a registry with Confluent's REST API, such as `https://registry:8081`. Credentials go in
   * `auth`.
   */
  readonly registry: string;
  /**
   * The job's schema, as an object or as the text of an .avsc file. A source resolves every message to this
   * schema, and by default reads it as it was written. A sink writes with this schema, and by default with
   * the subject's latest version.
   */
  readonly schema?: string | object | undefined;
  /**
   * The schemas in the registry that define the types which `schema` refers to, up to 1,000 with their own
   * references.
   */
  readonly references?: readonly SchemaReference[] | undefined;
  /**
   * The subject under which a sink finds or registers its schema. The default is `<topic>-value`. A source
   * needs a subject only to select a context of the registry.
   */
  readonly subject?: string | undefined;
  /**
   * Whether a sink registers `schema`. With `false`, it must be registered already. The default is `true`.
   */
  readonly register?: boolean | undefined;
  /**
   * The type in which a source returns longs. The default is `'number'`, with which a long beyond 2^53 is a
   * bad record.
   */
  readonly longs?: 'number' | 'bigint' | undefined;
  /**
   * The credentials for HTTP basic authentication, such as an API key and its secret. By default, none are
   * sent.
   */
  readonly auth?: { readonly username: string; readonly password: string } | undefined;
  /**
   * The TLS settings for an `https://` registry, as the content of PEM files. By default, Node's authorities
   * are trusted.
   */
  readonly tls?:
    | {
        /** The certificate authority to trust in place of Node's. */
        readonly ca?: string | Buffer | undefined;
        /** The client's certificate, for mutual TLS. It needs `key`. */
        readonly cert?: string | Buffer | undefined;
        /** The private key of `cert`. */
        readonly key?: string | Buffer | undefined;
      }
    | undefined;
  /**
   * How long a request to the registry is retried before the task fails. By default, an outage is retried
   * without limit.
   */
  readonly timeout?: string | number | undefined;
}

export interface AvroSettings {
  readonly registry: Registry;
  /** `own` is the schema that the job gives in its options. */
  readonly own: SchemaText | undefined;
  readonly subject: string | undefined;
  readonly registers: boolean;
  readonly longs: Longs;
}

/** This rule is for options that may hold a secret, which `checkOptions` would show. */
const CHECKED_SEPARATELY: OptionRule = { expected: '', accepts: () => true };

const RULES: Readonly<Record<keyof AvroOptions, OptionRule>> = {
  registry: CHECKED_SEPARATELY,
  auth: CHECKED_SEPARATELY,
  tls: CHECKED_SEPARATELY,
  schema: optional({
    expected: 'an Avro schema, as an object or as JSON',
    accepts: (value) => typeof value === 'string' || (typeof value === 'object' && value !== null),
  }),
  references: optional({
    expected: 'an array of { name, subject, version }, each version a number from 1',
    accepts: (value) =>
      Array.isArray(value) &&
      value.every((one) => isReference(one) && one.version > 0 && Object.keys(one).length === 3),
  }),
  subject: optional({
    expected: "the name of a subject, such as 'orders-value'",
    accepts: (value) => typeof value === 'string' && !/^\.{0,2}$/.test(value.trim()) && value.isWellFormed(),
  }),
  register: optional({ expected: 'true or false', accepts: (value) => typeof value === 'boolean' }),
  longs: optional(oneOf(['number', 'bigint'])),
  timeout: optional({
    expected: "a duration above zero, such as '30s'",
    accepts: (value) => (toMilliseconds(value) ?? 0) > 0,
  }),
};

export function settingsOf(options: AvroOptions): AvroSettings {
  // Users may pass the address alone, and it may hold a password, so it is not shown.
  if (typeof options === 'string') throw new InputError('avro takes an object, such as { registry }.');
  checkOptions('avro', options, RULES);
  const url = urlOf(options.registry);
  const timeoutMs = options.timeout === undefined ? undefined : parseDuration(options.timeout, 'timeout');
  return {
    registry: new Registry({ url, auth: authOf(options), tls: tlsOf(options, url), timeoutMs }),
    own: ownSchemaOf(options),
    subject: options.subject,
    registers: options.register ?? true,
    longs: options.longs ?? 'number',
  };
}

export async function resolveOwnSchema(
  own: SchemaText,
  registry: Registry,
  onChange?: OnChange,
): Promise<Schema> {
  const schema = await registry.parse(own, onChange).catch((error: unknown) => {
    throw error instanceof UnusableSchemaError
      ? new InputError(`avro: ${error.message} Check "references".`)
      : error;
  });
  checkDefaults(schema, new Set());
  return schema;
}

function urlOf(registry: unknown): URL {
  if (typeof registry === 'string' && registry.includes('@')) {
    throw new InputError('avro: "registry" must not hold a user or a password. Give them as "auth".');
  }
  if (typeof registry === 'string' && /^https?:\/\/[^?#,]+$/.test(registry) && URL.canParse(registry)) {
    return new URL(registry);
  }
  const found =
    registry === undefined ? 'missing' : typeof registry === 'string' ? show(registry) : 'no string';
  throw new InputError(
    `avro: "registry" must be one address such as 'http://registry:8081', but is ${found}.`,
  );
}

function authOf({ auth }: AvroOptions): Endpoint['auth'] {
  if (auth === undefined) return undefined;
  if (typeof auth !== 'object') throw new InputError('avro: "auth" must be { username, password }.');
  checkOptionNames(auth, ['username', 'password'], 'avro: "auth"');
  for (const name of ['username', 'password'] as const) {
    if (typeof auth[name] !== 'string' || auth[name] === '') {
      throw new InputError(`avro: "auth.${name}" must be a string that is not empty.`);
    }
  }
  return auth;
}

function tlsOf({ tls }: AvroOptions, url: URL): Endpoint['tls'] {
  if (tls === undefined) return undefined;
  if (typeof tls !== 'object') throw new InputError('avro: "tls" must be { ca, cert, key }, or left out.');
  checkOptionNames(tls, ['ca', 'cert', 'key'], 'avro: "tls"');
  if (url.protocol !== 'https:')
    throw new InputError('avro: "tls" needs a "registry" that starts with https://.');
  for (const [name, pem] of Object.entries(tls)) {
    if (pem === undefined || String(pem).includes('-----BEGIN ')) continue;
    throw new InputError(`avro: "tls.${name}" must be the content of a PEM file, and not its path.`);
  }
  if ((tls.cert === undefined) !== (tls.key === undefined)) {
    throw new InputError('avro: "tls.cert" and "tls.key" go together. Give both, or neither.');
  }
  try {
    createSecureContext(tls);
  } catch (error) {
    throw new InputError(
      `avro: "tls" cannot be used (${messageOf(error)}). Check the certificate and its key.`,
    );
  }
  return tls;
}

function ownSchemaOf(options: AvroOptions): SchemaText | undefined {
  const { schema, references = [] } = options;
  if (schema === undefined) {
    if (references.length > 0) throw new InputError('avro: "references" needs a "schema" that uses them.');
    if (options.register) throw new InputError('avro: "register" needs a "schema" to register.');
    return undefined;
  }

  let text: string;
  let parsed: Schema | undefined;
  try {
    text = toJsonText(schema);
    // A schema with references can be checked only once they have been fetched from the registry.
    if (references.length === 0) parsed = parseSchema(text);
  } catch (error) {
    throw new InputError(
      `avro: "schema" is not valid Avro (${messageOf(error)}). Give it as an object, or as the content of its file.`,
    );
  }
  if (parsed) checkDefaults(parsed, new Set());
  return { schema: text, references, subject: options.subject };
}

function toJsonText(schema: string | object): string {
  // Trimming also drops a file's byte-order mark.
  const text = typeof schema === 'string' ? schema.trim() : undefined;
  return text !== undefined && /^[{["]/.test(text) ? text : (stringify(schema) ?? '');
}

function checkDefaults(schema: Schema, seen: Set<Schema>): void {
  if (seen.has(schema)) return;
  seen.add(schema);
  if ('items' in schema) checkDefaults(schema.items, seen);
  if (schema.kind === 'union') for (const branch of schema.branches) checkDefaults(branch, seen);
  if (schema.kind !== 'record') return;
  for (const field of schema.fields) {
    try {
      if (field.default !== undefined) encodeDefault(field);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      throw new InputError(`avro: in "schema", the field ${schema.name}.${field.name} ${error.message}`);
    }
    checkDefaults(field.schema, seen);
  }
}
