import { join } from 'node:path';
import { issueCertificate } from '../../src/controller/kubernetes/tls/issuer.js';

export const DAY_MS = 86_400_000;

/**
 * Issues a certificate as the operator does. Two certificates with the same `caKey` and name have the same
 * CA.
 */
export function certificateFor(
  name: string,
  { at = Date.now(), caKey = undefined as string | undefined } = {},
) {
  return issueCertificate({ namespace: 'shop', name }, at, caKey);
}

export function certificateFiles({ cert, key, ca }: { cert: string; key: string; ca: string }) {
  return { 'tls.crt': cert, 'tls.key': key, 'ca.crt': ca };
}

export function certificatePaths(folder: string) {
  return { cert: join(folder, 'tls.crt'), key: join(folder, 'tls.key'), ca: join(folder, 'ca.crt') };
}
