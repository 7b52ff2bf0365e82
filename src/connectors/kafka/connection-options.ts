import { checkOptionNames } from '../../api/checks.js';
import { parseDuration, toMilliseconds, type Duration } from '../../config/duration.js';
import { InputError } from '../../support/errors.js';
import { oneOf, optional, someText, type OptionRule } from '../options.js';

const MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'] as const;

/**
 * The connection options that `kafkaSource` and `kafkaSink` share. The brokers must run Kafka 3.0 or newer.
 *
 * @example
 * const kafka: KafkaConnection = {
 *   brokers: ['kafka-1:9093', 'kafka-2:9093'],
 *   tls: true,
 *   sasl: { mechanism: 'SCRAM-SHA-512', username: 'orders', password: env.param('kafkaPassword') },
 * };
 */
export interface KafkaConnection {
  /** The bootstrap brokers, each as `host:port`. One that responds is enough to find the others. */
  readonly brokers: readonly string[];
  /**
   * Turns on TLS, which is off by default. `true` trusts the certificate authorities that Node trusts.
   * Certificates and the key are the content of PEM files, not their paths.
   */
  readonly tls?:
    | boolean
    | {
        /** The certificate authority to trust in place of Node's. */
        readonly ca?: string | Buffer;
        /** The client's certificate, for mutual TLS. It needs `key`. */
        readonly cert?: string | Buffer;
        /** The private key of `cert`. */
        readonly key?: string | Buffer;
        /** The passphrase of `key`, if the key is encrypted. */
        readonly passphrase?: string;
        /** The name in the brokers' certificates. The default is each broker's host name. */
        readonly servername?: string;
      };
  /** The SASL login. By default, the client does not log in. Kerberos, OAuth and IAM are not supported. */
  readonly sasl?: {
    /** `PLAIN`, `SCRAM-SHA-256` or `SCRAM-SHA-512`. */
    readonly mechanism: (typeof MECHANISMS)[number];
    /** The user's name. */
    readonly username: string;
    /** The user's password. */
    readonly password: string;
  };
  /** The client id, by which the brokers' logs and quotas know the job. The default is `streamjob`. */
  readonly clientId?: string;
  /**
   * How long requests are retried before the task fails. By default, an outage is retried without limit, and
   * other retriable errors for 2 minutes.
   */
  readonly retryFor?: Duration;
}

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface ConnectionSettings extends Pick<KafkaConnection, 'sasl'> {
  readonly seeds: readonly Address[];
  readonly tls: Exclude<KafkaConnection['tls'], boolean>;
  readonly clientId: string;
  readonly retryForMs: number | undefined;
}

/**
 * This is the default of `retryFor` for an error that is not an outage, such as a partition that Kafka does
 * not list.
 */
export const RETRY_MS_DEFAULT = 2 * 60_000;

export const DURATION_RULE: OptionRule = {
  expected: "a duration such as '30s'",
  accepts: (value) => (toMilliseconds(value) ?? 0) > 0,
};

export const BOOLEAN_RULE: OptionRule = {
  expected: 'true or false',
  accepts: (value) => typeof value === 'boolean',
};

export const TOPIC_RULE: OptionRule = {
  expected: "a topic's name, of letters, digits, '.', '_' and '-'",
  accepts: (value) => typeof value === 'string' && /^[\w.-]{1,249}$/.test(value),
};

export function bytesRule(least: number, most: number): OptionRule {
  return {
    expected: `a number of bytes from ${least} to ${most}`,
    accepts: (value) => Number.isInteger(value) && Number(value) >= least && Number(value) <= most,
  };
}

/**
 * `checkOptions` shows a value that it rejects, so `connectionSettings` checks the options that may hold a
 * secret.
 */
const SECRET_RULE: OptionRule = { expected: 'anything', accepts: () => true };

export const CONNECTION_RULES: Record<keyof KafkaConnection, OptionRule> = {
  brokers: {
    expected: "an array of addresses such as ['kafka:9092']",
    accepts: (value) => Array.isArray(value) && value.length > 0 && value.every((text) => addressIn(text)),
  },
  tls: SECRET_RULE,
  sasl: SECRET_RULE,
  clientId: optional(someText('a name')),
  retryFor: optional(DURATION_RULE),
};

/** Resolves options that have passed `CONNECTION_RULES`. */
export function connectionSettings(connector: string, options: KafkaConnection): ConnectionSettings {
  const { brokers, tls = false, sasl, clientId = 'streamjob', retryFor } = options;
  if (sasl !== undefined) checkSasl(connector, sasl);
  if (typeof tls !== 'boolean') checkTls(connector, tls);
  return {
    seeds: brokers.flatMap((text) => addressIn(text) ?? []),
    tls: tls === true ? {} : tls || undefined,
    sasl,
    clientId,
    retryForMs: retryFor === undefined ? undefined : parseDuration(retryFor, 'retryFor'),
  };
}

function addressIn(text: unknown): Address | undefined {
  const parts = typeof text === 'string' && /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d+)$/i.exec(text.trim());
  if (!parts) return undefined;
  const port = Number(parts[3]);
  return port >= 1 && port <= 65_535 ? { host: parts[1] ?? parts[2] ?? '', port } : undefined;
}

function checkSasl(connector: string, sasl: NonNullable<KafkaConnection['sasl']>): void {
  checkFields(`${connector}: "sasl"`, sasl, ['mechanism', 'username', 'password']);
  const rules = { mechanism: oneOf(MECHANISMS), username: someText('text'), password: someText('text') };
  for (const [name, { expected, accepts }] of Object.entries(rules)) {
    if (!accepts(Reflect.get(sasl, name)))
      throw new InputError(`${connector}: "sasl.${name}" must be ${expected}.`);
  }
}

function checkTls(connector: string, tls: NonNullable<ConnectionSettings['tls']>): void {
  checkFields(`${connector}: "tls", unless it is true or false,`, tls, [
    'ca',
    'cert',
    'key',
    'passphrase',
    'servername',
  ]);
  for (const name of ['ca', 'cert', 'key'] as const) {
    if (tls[name] === undefined || String(tls[name]).includes('-----BEGIN ')) continue;
    throw new InputError(
      `${connector}: "tls.${name}" must be in PEM. If it is a path, pass readFileSync(path).`,
    );
  }
  for (const name of ['passphrase', 'servername'] as const) {
    if (tls[name] === undefined || typeof tls[name] === 'string') continue;
    throw new InputError(`${connector}: "tls.${name}" must be text.`);
  }
  if ((tls.cert === undefined) !== (tls.key === undefined)) {
    throw new InputError(`${connector}: "tls.cert" and "tls.key" go together. Give both, or neither.`);
  }
}

function checkFields(what: string, value: unknown, names: readonly string[]): void {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) {
    throw new InputError(`${what} takes { ${names.join(', ')} }.`);
  }
  checkOptionNames(value, names, what);
}
