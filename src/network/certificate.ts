// Checks that a certificate, its key and its CA are usable by a job's processes.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { InputError, messageOf } from '../support/errors.js';

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;
const SERVER_AUTH = '1.3.6.1.5.5.7.3.1';
const CLIENT_AUTH = '1.3.6.1.5.5.7.3.2';

/**
 * The parts are three texts in PEM, or three names for them. `cert` may include intermediates, and `ca` may
 * hold several CAs.
 */
export type CertificateParts = Readonly<Record<'cert' | 'key' | 'ca', string>>;

export interface Certificate extends CertificateParts {
  /** The name is the first DNS name, which stands for the job. */
  readonly name: string | undefined;
  readonly validFrom: number;
  /** `validTo` is the earliest expiry in the chain to the CA. */
  readonly validTo: number;
  /**
   * `limitedBy` is the subject of the CA or intermediate that expires first, if one does so before the
   * certificate itself.
   */
  readonly limitedBy: string | undefined;
}

/** Checks everything but the dates. Errors name the parts by their `labels`. */
export function parseCertificate(pem: CertificateParts, labels: CertificateParts): Certificate {
  const [leaf, ...intermediates] = certificatesIn(pem.cert, labels.cert);
  const authorities = certificatesIn(pem.ca, labels.ca);
  if (!hasKey(leaf, pem.key, labels.key)) {
    throw new InputError(`${labels.key} is not the key of the first certificate in ${labels.cert}.`);
  }
  // Node calls the extended key usage `keyUsage`, and leaves it undefined if any use is allowed.
  const usages = leaf.keyUsage as readonly string[] | undefined;
  if (usages && !(usages.includes(SERVER_AUTH) && usages.includes(CLIENT_AUTH))) {
    throw new InputError(
      `${labels.cert} must allow both server auth and client auth, since each process is both. Add them to its usages.`,
    );
  }
  const chain = chainToAuthority(leaf, intermediates, authorities);
  if (!chain) {
    throw new InputError(
      `${labels.cert} is not signed by a certificate in ${labels.ca}. Give its CA, and put any intermediates in ${labels.cert}.`,
    );
  }
  // OpenSSL stops reading where `cat` has joined two certificates on one line, so both texts are written again.
  const parts = { cert: [leaf, ...intermediates].join(''), key: pem.key, ca: authorities.join('') };
  try {
    createSecureContext(parts);
  } catch (error) {
    throw new InputError(
      `${labels.cert} cannot be used for TLS (${messageOf(error)}). Reissue it, with a stronger key or signature.`,
    );
  }
  const [soonest = leaf] = chain.toSorted((a, b) => Date.parse(a.validTo) - Date.parse(b.validTo));
  return {
    ...parts,
    name: dnsNamesIn(leaf.subjectAltName)[0],
    validFrom: Date.parse(leaf.validFrom),
    validTo: Date.parse(soonest.validTo),
    limitedBy: soonest === leaf ? undefined : soonest.subject.replaceAll('\n', ', '),
  };
}

/** Completes a sentence about the certificate, if it is not valid at that time. */
export function dateProblem({ validFrom, validTo, limitedBy }: Certificate, now: number): string | undefined {
  if (now > validTo) {
    const expired = `expired at ${new Date(validTo).toISOString()}`;
    return limitedBy === undefined
      ? `${expired}. Renew it.`
      : `depends on the CA "${limitedBy}", which ${expired}. Renew that CA.`;
  }
  if (now < validFrom) return `is not valid before ${new Date(validFrom).toISOString()}. Check the clocks.`;
  return undefined;
}

/** Node quotes a name that holds a comma, with the comma escaped, so splitting is safe. */
export function dnsNamesIn(subjectAltName = ''): string[] {
  return subjectAltName.split(', ').flatMap((entry) => /^DNS:([^"]+)$/.exec(entry)?.[1] ?? []);
}

function certificatesIn(pem: string, label: string): [X509Certificate, ...X509Certificate[]] {
  try {
    const [first = '', ...others] = pem.match(PEM_CERTIFICATE) ?? [];
    return [new X509Certificate(first), ...others.map((text) => new X509Certificate(text))];
  } catch {
    throw new InputError(`${label} must hold certificates in PEM, each from -----BEGIN CERTIFICATE----- on.`);
  }
}

function hasKey(certificate: X509Certificate, key: string, label: string): boolean {
  try {
    return certificate.checkPrivateKey(createPrivateKey({ key, passphrase: '' }));
  } catch {
    throw new InputError(`${label} must hold a private key in PEM, with no passphrase.`);
  }
}

function chainToAuthority(
  certificate: X509Certificate,
  intermediates: readonly X509Certificate[],
  authorities: readonly X509Certificate[],
): X509Certificate[] | undefined {
  const isIssuer = (issuer: X509Certificate): boolean =>
    issuer.fingerprint256 === certificate.fingerprint256 ||
    (certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey));
  // A bundle may hold the same CA before and after its renewal.
  const [authority] = authorities
    .filter(isIssuer)
    .toSorted((a, b) => Date.parse(b.validTo) - Date.parse(a.validTo));
  if (authority) return [certificate, authority];
  const issuer = intermediates.find(isIssuer);
  const others = intermediates.filter((intermediate) => intermediate !== issuer);
  const rest = issuer && chainToAuthority(issuer, others, authorities);
  return rest && [certificate, ...rest];
}
