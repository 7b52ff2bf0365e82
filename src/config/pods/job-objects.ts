// The names of a job's Secrets and Lease, by which the operator, the pods and the CLI find them.

/** The token is under this key in the job's Secret. */
export const TOKEN_KEY = 'token';

export function tokenSecretName(job: string): string {
  return `${job}-token`;
}

/** The keys of a certificate's Secret are also the names of its files in a pod. */
export const CERTIFICATE_KEYS = { cert: 'tls.crt', key: 'tls.key', ca: 'ca.crt' } as const;

/**
 * Returns the name of the Secret with the certificate that the operator issues. `<job>-tls` is too likely to
 * be an Ingress's.
 */
export function issuedSecretName(job: string): string {
  return `${job}-streamjob-tls`;
}

export function leaseName(job: string): string {
  return `${job}-leader`;
}
