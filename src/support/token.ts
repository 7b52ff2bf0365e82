import { randomBytes } from 'node:crypto';

export const TOKEN_VARIABLE = 'STREAMJOB_TOKEN';

/**
 * What the processes of one job prove to each other. Pods get it from a Secret. A local run makes one
 * up, and its threads and children inherit it with the environment.
 */
export function jobToken(): string {
  return (process.env[TOKEN_VARIABLE] ||= randomBytes(32).toString('hex'));
}
