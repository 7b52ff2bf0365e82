// The objects of a job that others find by name.

/** The key in the job's Secret. */
export const TOKEN_KEY = 'token';

export function tokenSecretName(job: string): string {
  return `${job}-token`;
}

export function leaseName(job: string): string {
  return `${job}-leader`;
}
