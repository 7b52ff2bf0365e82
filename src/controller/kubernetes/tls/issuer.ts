// Issues a job's certificate from a CA of its own. Only the operator's process loads this library.
// oxlint-disable-next-line import/no-unassigned-import -- @peculiar/x509 needs this polyfill to be loaded first.
import 'reflect-metadata';
import { createPrivateKey, createPublicKey, generateKeyPairSync, type webcrypto } from 'node:crypto';
import {
  AuthorityKeyIdentifierExtension,
  BasicConstraintsExtension,
  ExtendedKeyUsage,
  ExtendedKeyUsageExtension,
  KeyUsageFlags,
  KeyUsagesExtension,
  SubjectAlternativeNameExtension,
  SubjectKeyIdentifierExtension,
  X509CertificateGenerator,
} from '@peculiar/x509';
import type { CertificateParts } from '../../../network/certificate.js';
import type { ObjectName } from '../api/api.js';

const DAY_MS = 24 * 60 * 60_000;
const CERTIFICATE_LIFE_MS = 90 * DAY_MS;
const AUTHORITY_LIFE_MS = 3_650 * DAY_MS;
/** A node's clock may be behind the operator's. */
const BACKDATE_MS = DAY_MS;
const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

export interface IssuedCertificate extends CertificateParts {
  readonly caKey: string;
}

export type Issuer = typeof issueCertificate;

/**
 * Creates a new key and certificate. Given the former CA key, it keeps the CA's key and name, so a process
 * that has the old files and one that has the new ones trust each other.
 */
export async function issueCertificate(
  { namespace, name }: ObjectName,
  now: number,
  formerCaKey?: string,
): Promise<IssuedCertificate> {
  const caKey = formerCaKey !== undefined && isOurKindOfKey(formerCaKey) ? formerCaKey : createKey();
  const key = createKey();
  const [caKeys, keys] = await Promise.all([importKeys(caKey), importKeys(key)]);
  const issuer = `O=${namespace}, CN=StreamJob CA of ${name}`;
  const signed = {
    issuer,
    signingKey: caKeys.privateKey,
    signingAlgorithm: ALGORITHM,
    notBefore: new Date(now - BACKDATE_MS),
  };
  const ca = await X509CertificateGenerator.create({
    ...signed,
    subject: issuer,
    publicKey: caKeys.publicKey,
    notAfter: new Date(now + AUTHORITY_LIFE_MS),
    extensions: [
      new BasicConstraintsExtension(true, 0, true),
      new KeyUsagesExtension(KeyUsageFlags.keyCertSign, true),
      await SubjectKeyIdentifierExtension.create(caKeys.publicKey),
    ],
  });
  // The first name stands for the job. The others serve clients of a revision's Service, and of a forwarded port.
  const names = [
    `${name}.${namespace}.svc`,
    `*.${namespace}.svc`,
    `*.${namespace}.svc.cluster.local`,
    'localhost',
  ];
  const cert = await X509CertificateGenerator.create({
    ...signed,
    subject: `O=${namespace}, CN=${name}`,
    publicKey: keys.publicKey,
    notAfter: new Date(now + CERTIFICATE_LIFE_MS),
    extensions: [
      new BasicConstraintsExtension(false, undefined, true),
      new KeyUsagesExtension(KeyUsageFlags.digitalSignature, true),
      new ExtendedKeyUsageExtension([ExtendedKeyUsage.serverAuth, ExtendedKeyUsage.clientAuth]),
      new SubjectAlternativeNameExtension([
        ...names.map((value) => ({ type: 'dns' as const, value })),
        { type: 'ip', value: '127.0.0.1' },
      ]),
      await AuthorityKeyIdentifierExtension.create(caKeys.publicKey),
    ],
  });
  return { cert: `${cert.toString('pem')}\n`, key, ca: `${ca.toString('pem')}\n`, caKey };
}

function createKey(): string {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: ALGORITHM.namedCurve });
  return privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

/** Somebody may have edited the Secret. */
function isOurKindOfKey(pem: string): boolean {
  try {
    return createPrivateKey({ key: pem, passphrase: '' }).asymmetricKeyDetails?.namedCurve === 'prime256v1';
  } catch {
    return false;
  }
}

async function importKeys(pem: string): Promise<webcrypto.CryptoKeyPair> {
  const privateKey = createPrivateKey(pem).export({ type: 'pkcs8', format: 'der' });
  const publicKey = createPublicKey(pem).export({ type: 'spki', format: 'der' });
  return {
    privateKey: await crypto.subtle.importKey('pkcs8', privateKey, ALGORITHM, false, ['sign']),
    publicKey: await crypto.subtle.importKey('spki', publicKey, ALGORITHM, true, ['verify']),
  };
}
