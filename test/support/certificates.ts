import { join } from 'node:path';
import { issueCertificate } from '../../src/controller/kubernetes/tls/issuer.js';

export const DAY_MS = 86_400_000;

/** As the operator issues it. With the `caKey` of another, it has the same CA if it has the same name too. */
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
