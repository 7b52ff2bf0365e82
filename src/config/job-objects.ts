// The objects of a job that others find by name.

/** The key in the job's Secret. */
export const TOKEN_KEY = 'token';

export function tokenSecretName(job: string): string {
  return `${job}-token`;
}

/** The keys of a certificate's Secret, which are also the names of its files in a pod. */
export const CERTIFICATE_KEYS = { cert: 'tls.crt', key: 'tls.key', ca: 'ca.crt' } as const;

/** Of the certificate that the operator issues. `<job>-tls` is too likely to be an Ingress's. */
export function issuedSecretName(job: string): string {
  return `${job}-streamjob-tls`;
}

export function leaseName(job: string): string {
  return `${job}-leader`;
}
