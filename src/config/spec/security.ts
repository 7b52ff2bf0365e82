// The fields that encrypt a job's traffic, and that close its REST and metrics ports.
import * as z from 'zod';
import { objectName, oneOf, text, trueOrFalse } from './field-types.js';

/** The schema fills in no default, because a revision without `tls` predates TLS and stays unencrypted. */
export const tls = z.strictObject({
  mode: oneOf('preferred', 'required', 'disabled').optional().meta({
    description:
      'If the image is too old for TLS, `preferred` runs the job without it and says so in the status. `required` does not start it.',
    defaultText: '`preferred`',
  }),
  secretName: objectName().optional().meta({
    description:
      'A Secret with `tls.crt`, `tls.key` and `ca.crt`, as cert-manager writes it. It makes TLS required.',
    defaultText: 'a certificate that the operator issues and renews',
  }),
  certFile: text()
    .optional()
    .describe("A PEM file with the process's certificate chain. Only for plain hosts."),
  keyFile: text().optional().describe("A PEM file with the certificate's private key. Only for plain hosts."),
  caFile: text()
    .optional()
    .describe("A PEM file with the CAs of the processes' certificates. Only for plain hosts."),
});

export const http = z.strictObject({
  plain: trueOrFalse().optional().meta({
    description: '`false` allows only HTTPS, except from loopback and for `/healthz`. It makes TLS required.',
    defaultText: '`true`',
  }),
  anonymousReads: trueOrFalse().optional().meta({
    description: "`false` requires the job's token for reads and scrapes too, except for `/healthz`.",
    defaultText: '`true`',
  }),
});

export interface SecuritySettings {
  readonly tls?: Readonly<z.output<typeof tls>>;
  readonly http?: Readonly<z.output<typeof http>>;
}

const TLS_FILE_FIELDS = ['certFile', 'keyFile', 'caFile'] as const;

/** A runtime that does not know this flag exits, which keeps it from ignoring the settings that the flag names. */
export const REQUIRE_SETTINGS_FLAG = '--require-settings';

/** Returns whether a revision's pods are given a certificate. */
export function usesTls(settings: SecuritySettings): boolean {
  return settings.tls !== undefined && settings.tls.mode !== 'disabled';
}

export function restrictsHttp(settings: SecuritySettings): boolean {
  return settings.http?.plain === false || settings.http?.anonymousReads === false;
}

/** Returns the setting that makes TLS required, if there is one. */
export function tlsRequiredBy(settings: SecuritySettings): string | undefined {
  if (settings.tls?.mode === 'required') return 'tls.mode: required';
  if (settings.tls?.secretName !== undefined) return 'tls.secretName';
  return settings.http?.plain === false ? 'http.plain: false' : undefined;
}

/** Returns whether the job must not run on an image that would ignore `tls` and `http`. */
export function requiresSecurity(settings: SecuritySettings): boolean {
  return tlsRequiredBy(settings) !== undefined || restrictsHttp(settings);
}

/** Returns whether the user has set up Flink's internal TLS. */
export function hasFlinkSsl(keys: Readonly<Record<string, unknown>> | undefined): boolean {
  return String(keys?.['security.ssl.internal.enabled']).toLowerCase() === 'true';
}

interface RuleSettings extends SecuritySettings {
  readonly engine: string;
  readonly flinkConfiguration?: Readonly<Record<string, unknown>>;
}

/** These rules have no CEL form, since any of the fields may come from the operator's defaults. */
export const SECURITY_RULES: readonly {
  readonly path: readonly string[];
  readonly check: (settings: RuleSettings) => string | undefined;
}[] = [
  {
    path: ['tls', 'mode'],
    check(settings) {
      const file = TLS_FILE_FIELDS.find((field) => settings.tls?.[field] !== undefined);
      const needsTls = tlsRequiredBy(settings) ?? (file && `tls.${file}`);
      if (settings.tls?.mode !== 'disabled' || needsTls === undefined) return undefined;
      return `${needsTls} needs TLS, but tls.mode is disabled. Remove one of them.`;
    },
  },
  {
    path: ['tls'],
    check(settings) {
      const missing = TLS_FILE_FIELDS.filter((field) => settings.tls?.[field] === undefined);
      if (missing.length === 0 || missing.length === TLS_FILE_FIELDS.length) return undefined;
      return `tls.${missing[0]} is missing. Give tls.certFile, tls.keyFile and tls.caFile together.`;
    },
  },
  {
    path: ['tls', 'mode'],
    check: (settings) =>
      settings.engine === 'flink' &&
      settings.tls?.mode === 'required' &&
      !hasFlinkSsl(settings.flinkConfiguration)
        ? "tls.mode cannot be required while Flink's own traffic is plain: the job's certificate covers only the agent. " +
          'Set security.ssl.internal.enabled and its stores in flinkConfiguration, or set tls.mode to preferred.'
        : undefined,
  },
];

export const tlsStatusSchema = z.object({
  encrypted: z
    .boolean()
    .describe("Whether all traffic between the job's pods, and from the operator, is encrypted."),
  reason: z
    .string()
    .describe('`Issued`, `GivenSecret`, `Disabled`, `FlinkUnencrypted`, `ImageTooOld` or `RevisionTooOld`.'),
  message: z.string(),
});

export type TlsStatus = z.infer<typeof tlsStatusSchema>;

/** These reasons mean that the runtime supports neither TLS nor signed requests. */
export const OLD_RUNTIME_REASONS: readonly string[] = ['ImageTooOld', 'RevisionTooOld'];
