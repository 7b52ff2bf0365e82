// The dashboard bundles this file for the header's name, so it imports nothing of Node's.

export const TOKEN_VARIABLE = 'STREAMJOB_TOKEN';

/** This header carries the job's token, since the API server's pod proxy drops `Authorization`. */
export const TOKEN_HEADER = 'x-streamjob-token';

/**
 * Returns the secret with which the processes of one job authenticate each other. Pods get it from a Secret.
 * A local run generates one, and its threads and children inherit it with the environment.
 */
export function jobToken(): string {
  return (process.env[TOKEN_VARIABLE] = process.env[TOKEN_VARIABLE]?.trim() || randomToken());
}

/**
 * Decodes and trims a token. A Secret that was filled with `echo ... | base64` holds a line end, which no
 * HTTP header can carry.
 */
export function tokenInSecret(base64: string): string {
  return Buffer.from(base64, 'base64').toString().trim();
}

export function randomToken(): string {
  return Buffer.from(crypto.getRandomValues(new Uint8Array(32))).toString('hex');
}
