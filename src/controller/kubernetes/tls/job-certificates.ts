// Manages the Secrets with one job's certificates. The operator can neither list nor watch Secrets, so it
// polls them.
import { CERTIFICATE_KEYS, issuedSecretName } from '../../../config/pods/job-objects.js';
import { dateProblem, parseCertificate, type Certificate } from '../../../network/certificate.js';
import type { ServerTrust } from '../../../network/tls.js';
import { InputError } from '../../../support/errors.js';
import { SECRETS } from '../api/api.js';
import type { Secret } from '../api/objects.js';
import type { OperatorEnvironment } from '../informer.js';
import { jobMetadata, type JobIdentity } from '../manifests/metadata.js';
import { checkBelongsTo } from '../ownership.js';
import type { Issuer } from './issuer.js';

const CA_KEY = 'ca.key';
const REREAD_MS = 10 * 60_000;
/** This interval applies while a Secret is unusable, or TLS with a pod fails. */
const REREAD_SOON_MS = 3_000;
/**
 * A replaced certificate is still trusted for this long. A kubelet takes a minute or two to update a pod's
 * files.
 */
const OVERLAP_MS = 10 * 60_000;

export interface CertificateOptions extends OperatorEnvironment {
  readonly issue: Issuer;
}

interface CachedSecret {
  readonly readAt: number;
  readonly rereadAt: number;
  readonly secret: Secret | undefined;
  /** The problem says why the Secret is unusable. */
  readonly problem: string | undefined;
  /**
   * The certificate is the last that could be parsed. Pods still have it if the Secret has been damaged or
   * deleted since.
   */
  readonly certificate: Certificate | undefined;
  readonly replaced: { readonly certificate: Certificate; readonly trustedUntil: number } | undefined;
}

export class JobCertificates {
  readonly #job: JobIdentity;
  readonly #options: CertificateOptions;
  /** The key is the Secret's name. */
  readonly #secrets = new Map<string, CachedSecret>();
  /** The key is kept so that a deleted Secret is recreated with the CA that the pods trust. */
  #caKey: string | undefined;

  constructor(job: JobIdentity, options: CertificateOptions) {
    this.#job = job;
    this.#options = options;
  }

  /**
   * Returns when a reconcile should read the Secrets again. An overdue Secret is either unused or will be
   * read then.
   */
  get rereadAt(): number | undefined {
    const now = this.#options.clock.now();
    const times = [...this.#secrets.values()].map(({ rereadAt }) =>
      rereadAt > now ? rereadAt : now + REREAD_MS,
    );
    return times.length > 0 ? Math.min(...times) : undefined;
  }

  /** Returns why a Secret that the spec names cannot be used, if it cannot. */
  async problemWith(secretName: string): Promise<string | undefined> {
    return (await this.#cached(secretName)).problem;
  }

  async trustIn(secretName: string): Promise<ServerTrust> {
    const known = this.#secrets.get(secretName);
    // Reconciles keep the cached Secret fresh, so that calls to a JobManager continue while the API server is
    // down.
    const { certificate, replaced, problem } = known?.certificate ? known : await this.#cached(secretName);
    if (!certificate) throw new Error(problem);
    const overlaps = replaced && replaced.trustedUntil > this.#options.clock.now();
    const trusted = [certificate, ...(overlaps ? [replaced.certificate] : [])];
    return { ca: trusted.map(({ ca }) => ca).join('\n'), names: trusted.flatMap(({ name }) => name ?? []) };
  }

  /** Reads a Secret again that may have changed, as when TLS with a pod has failed. */
  async reread(secretName: string): Promise<void> {
    const { readAt = -Infinity } = this.#secrets.get(secretName) ?? {};
    if (this.#options.clock.now() - readAt >= REREAD_SOON_MS) await this.#read(secretName);
  }

  /** Issues the job's own certificate if it is missing, unusable, or past half of its life. */
  async ensureIssued(): Promise<void> {
    const { api, clock, logger, issue } = this.#options;
    const name = issuedSecretName(this.#job.name);
    const known = await this.#cached(name);
    // A write must be decided on a fresh read.
    const cached = this.#isDue(known) ? await this.#read(name) : known;
    const { secret } = cached;
    if (secret) checkBelongsTo(secret, SECRETS, this.#job);
    this.#caKey = valueIn(secret, CA_KEY) ?? this.#caKey;
    if (!this.#isDue(cached)) return;

    const { cert, key, ca, caKey } = await issue(this.#job, clock.now(), this.#caKey);
    const data = {
      [CERTIFICATE_KEYS.cert]: btoa(cert),
      [CERTIFICATE_KEYS.key]: btoa(key),
      [CERTIFICATE_KEYS.ca]: btoa(ca),
      [CA_KEY]: btoa(caKey),
    };
    const metadata = jobMetadata(this.#job, name);
    if (secret) {
      await api.patch(SECRETS, metadata, {
        metadata: { resourceVersion: secret.metadata.resourceVersion },
        data,
      });
    } else {
      await api.create(SECRETS, { metadata, type: 'kubernetes.io/tls', data });
    }
    this.#caKey = caKey;
    logger.info(
      { secret: name },
      secret ? "Renewed the job's certificate" : 'Issued a certificate for the job',
    );
    await this.#read(name);
  }

  #isDue({ problem, certificate }: CachedSecret): boolean {
    if (problem !== undefined || !certificate) return true;
    return this.#options.clock.now() >= (certificate.validFrom + certificate.validTo) / 2;
  }

  async #cached(name: string): Promise<CachedSecret> {
    const known = this.#secrets.get(name);
    return known && known.rereadAt > this.#options.clock.now() ? known : this.#read(name);
  }

  async #read(name: string): Promise<CachedSecret> {
    const { api, clock } = this.#options;
    const { namespace } = this.#job;
    const secret = await api.get<Secret>(SECRETS, { namespace, name });
    const now = clock.now();
    const { certificate: before, replaced } = this.#secrets.get(name) ?? {};
    const { certificate = before, problem } = secret
      ? inspect(secret, now)
      : {
          problem: `there is no Secret ${name} in the namespace ${namespace}. Create it, or correct the name.`,
        };
    const isReplaced = before !== undefined && before.cert !== certificate?.cert;
    const cached = {
      readAt: now,
      rereadAt: now + (problem === undefined ? REREAD_MS : REREAD_SOON_MS),
      secret,
      problem,
      certificate,
      replaced: isReplaced
        ? { certificate: before, trustedUntil: Math.min(now + OVERLAP_MS, before.validTo) }
        : replaced,
    };
    this.#secrets.set(name, cached);
    return cached;
  }
}

function inspect(secret: Secret, now: number): { certificate?: Certificate; problem?: string } {
  const inSecret = `in the Secret ${secret.metadata.name},`;
  const part = (key: string): string => {
    const value = valueIn(secret, key);
    if (value) return value;
    throw new InputError(`${key} is missing. It needs ${Object.values(CERTIFICATE_KEYS).join(', ')}.`);
  };
  try {
    const { cert, key, ca } = CERTIFICATE_KEYS;
    const certificate = parseCertificate(
      { cert: part(cert), key: part(key), ca: part(ca) },
      CERTIFICATE_KEYS,
    );
    if (certificate.name === undefined) {
      throw new InputError(`${cert} has no DNS name, by which the operator could know the job. Add one.`);
    }
    const problem = dateProblem(certificate, now);
    return { certificate, problem: problem && `${inSecret} ${cert} ${problem}` };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { problem: `${inSecret} ${error.message}` };
  }
}

function valueIn(secret: Secret | undefined, key: string): string | undefined {
  const value = secret?.data?.[key];
  return value === undefined ? undefined : Buffer.from(value, 'base64').toString();
}
