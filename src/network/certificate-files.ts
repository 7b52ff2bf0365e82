import { readFileSync } from 'node:fs';
import { systemClock } from '../support/clock.js';
import { InputError, messageOf } from '../support/errors.js';
import { dateProblem, parseCertificate, type Certificate, type CertificateParts } from './certificate.js';

const REREAD_MS = 1_000;
const WARNING_GAP_MS = 60_000;

/**
 * Holds a process's certificate. The files are read again as new connections need them, so a renewal restarts
 * nothing and leaves open connections alone.
 */
export class CertificateFiles {
  readonly #paths: CertificateParts;
  readonly #warn: (message: string) => void;
  readonly #warnedAt = new Map<string, number>();
  /** The certificate was parsed from these texts. */
  #pem: CertificateParts;
  #certificate: Certificate;
  #readAt = performance.now();

  /**
   * Throws if the files are unusable. An expired certificate causes only a warning, since its renewal may be
   * on its way.
   */
  constructor(paths: CertificateParts, warn: (message: string) => void) {
    this.#paths = paths;
    this.#warn = warn;
    this.#pem = this.#read();
    this.#certificate = parseCertificate(this.#pem, paths);
    this.#warnOfDates();
  }

  /**
   * Returns the same object until the files change. If they become unusable, the last good certificate stays
   * in force.
   */
  get current(): Certificate {
    if (performance.now() - this.#readAt < REREAD_MS) return this.#certificate;
    this.#readAt = performance.now();
    try {
      const pem = this.#read();
      const { cert, key, ca } = this.#pem;
      if (pem.cert !== cert || pem.key !== key || pem.ca !== ca) {
        this.#certificate = parseCertificate(pem, this.#paths);
        this.#pem = pem;
      }
    } catch (error) {
      this.warn('files', `The certificate from before stays in use. ${messageOf(error)}`);
    }
    this.#warnOfDates();
    return this.#certificate;
  }

  /** Warns of each topic at most once a minute, since strangers can cause these warnings. */
  warn(topic: string, message: string): void {
    if (performance.now() - (this.#warnedAt.get(topic) ?? -Infinity) < WARNING_GAP_MS) return;
    this.#warnedAt.set(topic, performance.now());
    this.#warn(message);
  }

  #warnOfDates(): void {
    const problem = dateProblem(this.#certificate, systemClock.now());
    if (problem) this.warn('dates', `The certificate in ${this.#paths.cert} ${problem}`);
  }

  #read(): CertificateParts {
    const { cert, key, ca } = this.#paths;
    try {
      return {
        cert: readFileSync(cert, 'utf8'),
        key: readFileSync(key, 'utf8'),
        ca: readFileSync(ca, 'utf8'),
      };
    } catch (error) {
      throw new InputError(`A file for TLS cannot be read: ${messageOf(error)}`);
    }
  }
}

/** Returns undefined for a process without TLS. */
export function openCertificateFiles(
  paths: CertificateParts | undefined,
  warn: (message: string) => void,
): CertificateFiles | undefined {
  return paths && new CertificateFiles(paths, warn);
}
