// Connects the operator to one job's JobManagers. Whether a call is encrypted, and whether the token may be
// sent in clear, follows only from what the API server says, so that nobody on the pod network can force a
// downgrade.
import { issuedSecretName, leaseName } from '../../../config/pods/job-objects.js';
import {
  OLD_RUNTIME_REASONS,
  requiresSecurity,
  usesTls,
  type TlsStatus,
} from '../../../config/spec/security.js';
import type { Settings } from '../../../config/settings.js';
import { LEASES } from '../../../election/lease-object.js';
import { tlsSupportAnnotation } from '../../../election/tls-support.js';
import type { Address } from '../../../network/address.js';
import { isTlsError } from '../../../network/tls.js';
import { messageOf } from '../../../support/errors.js';
import type { JobManagerClient } from '../../engines/client.js';
import { TokenRefusedError, type JobManagerEndpoint } from '../../engines/http.js';
import type { Explanation } from '../../lifecycle/model.js';
import { keyOf } from '../api/api.js';
import type { Pod, StoredLease } from '../api/objects.js';
import type { Caches } from '../caches.js';
import { cachedLease } from '../job-lease.js';
import { readToken, tokenRefusal } from '../job-token.js';
import { revisionIn } from '../manifests/config-map.js';
import { LABELS, partName, type JobIdentity } from '../manifests/metadata.js';
import { containerOf, hasRole, isCounted } from '../pod-state.js';
import type { RevisionParts } from '../revision-parts.js';
import { JobCertificates, type CertificateOptions } from './job-certificates.js';
import { tlsStatusOf } from './tls-status.js';

const TOKEN_REREAD_MS = 3_000;

export interface AccessOptions extends CertificateOptions {
  readonly caches: Caches;
  readonly jobManagers: JobManagerClient;
}

/** The findings are what is known about the access to one revision. */
interface Findings {
  /** The settings are kept, since a foreground deletion removes the ConfigMap before the last savepoint. */
  settings?: Settings | undefined;
  /** Once set, this stays set, even if the Lease is lost. */
  supportsTls?: true;
  /** This run of a JobManager's container became ready without announcing TLS. */
  oldRun?: string;
  /** The problem says why the last call failed, if the cause is the certificate or the token. */
  problem?: Explanation;
}

export class JobAccess {
  readonly certificates: JobCertificates;
  /** The client takes the bare address of one of the job's JobManagers, and adds the TLS settings. */
  readonly client: JobManagerClient;
  readonly #job: JobIdentity;
  readonly #options: AccessOptions;
  readonly #findings = new Map<string, Findings>();
  #token: string | undefined;
  #tokenRereadAt = -Infinity;

  constructor(job: JobIdentity, options: AccessOptions) {
    const { jobManagers } = options;
    this.#job = job;
    this.#options = options;
    this.certificates = new JobCertificates(job, options);
    this.client = {
      status: (address) =>
        this.#call(address, async (to) =>
          jobManagers.status(to, to.isOld ? undefined : await this.#tokenForReads()),
        ),
      activate: (address, ...rest) => this.#call(address, (to) => jobManagers.activate(to, ...rest)),
      savepoint: (address, ...rest) => this.#call(address, (to) => jobManagers.savepoint(to, ...rest)),
      stop: (address, ...rest) => this.#call(address, (to) => jobManagers.stop(to, ...rest)),
      setPolicy: (address, ...rest) => this.#call(address, (to) => jobManagers.setPolicy(to, ...rest)),
    };
  }

  /** Returns undefined until a JobManager of the revision has started. */
  tlsStatus(revision: string): TlsStatus | undefined {
    const { settings, supportsTls, oldRun } = this.#findingsOf(revision);
    if (!settings || (settings.tls && !supportsTls && oldRun === undefined)) return undefined;
    return tlsStatusOf(this.#job.name, settings, !supportsTls);
  }

  problemWith(revision: string): Explanation | undefined {
    return this.#findings.get(revision)?.problem;
  }

  /** Renews or reads again the certificates that these revisions' pods have, and forgets all other revisions. */
  async sync(revisions: readonly RevisionParts[]): Promise<void> {
    for (const name of this.#findings.keys()) {
      if (!revisions.some((parts) => parts.name === name)) this.#findings.delete(name);
    }
    for (const parts of revisions.filter(({ pods }) => pods.length > 0))
      await this.ensureCertificate(this.#findingsOf(parts.name).settings);
  }

  /** Ensures the certificate. This must be called before pods with these settings are started. */
  async ensureCertificate(settings: Settings | undefined): Promise<void> {
    if (!settings || !usesTls(settings)) return;
    const given = settings.tls?.secretName;
    await (given === undefined ? this.certificates.ensureIssued() : this.certificates.problemWith(given));
  }

  async #call<T>(address: Address, call: (endpoint: JobManagerEndpoint) => Promise<T>): Promise<T> {
    const pod = this.#podAt(address);
    const revision = pod.metadata.labels?.[LABELS.revision] ?? '';
    const findings = this.#findingsOf(revision);
    const { settings } = findings;
    const isOld = !settings?.tls || !(await this.#supportsTls(revision, settings, pod));
    const secret = settings?.tls?.secretName ?? issuedSecretName(this.#job.name);
    const trust = !isOld && usesTls(settings) ? await this.certificates.trustIn(secret) : undefined;
    try {
      const result = await call({ ...address, trust, isOld });
      findings.problem = undefined;
      return result;
    } catch (error) {
      findings.problem = undefined;
      if (isTlsError(error)) {
        findings.problem = tlsFailure(secret, error);
        await this.certificates.reread(secret);
      } else if (error instanceof TokenRefusedError && settings?.http?.anonymousReads === false) {
        findings.problem = tokenRefusal(this.#job);
        this.#token = undefined;
      }
      throw error;
    }
  }

  /** Returns whether the revision's image supports TLS, and rejects while that is not known yet. */
  async #supportsTls(revision: string, settings: Settings, pod: Pod): Promise<boolean> {
    const { api, caches } = this.#options;
    const findings = this.#findingsOf(revision);
    const isAnnouncedOn = (lease: StoredLease | undefined): boolean =>
      lease?.metadata.annotations?.[tlsSupportAnnotation(revision)] !== undefined;
    const { revision: current, tls } = caches.jobs.get(this.#job)?.status ?? {};
    const isRecorded = current === revision && tls !== undefined && !OLD_RUNTIME_REASONS.includes(tls.reason);
    if (
      findings.supportsTls ||
      requiresSecurity(settings) ||
      isRecorded ||
      isAnnouncedOn(cachedLease(caches, this.#job))
    ) {
      return (findings.supportsTls = true);
    }

    const container = containerOf(pod);
    const run = `${pod.metadata.uid}/${container?.restartCount}`;
    if (findings.oldRun === run) return false;
    if (!container?.ready) throw new Error('The pod has not reported yet whether it supports TLS.');
    // The cache may show the pod as ready before it shows the announcement that came first.
    const lease = await api.get<StoredLease>(LEASES, {
      namespace: this.#job.namespace,
      name: leaseName(this.#job.name),
    });
    if (isAnnouncedOn(lease)) return (findings.supportsTls = true);
    findings.oldRun = run;
    return false;
  }

  /** A pod that is being deleted may still lead, but its address may also have gone to a new pod. */
  #podAt({ host }: Address): Pod {
    const pods = this.#options.caches.pods
      .inGroup(keyOf(this.#job))
      .filter((pod) => hasRole(pod, 'jobmanager') && pod.status?.podIP === host);
    const pod = pods.find(isCounted) ?? pods[0];
    if (!pod) throw new Error(`No JobManager of the job is at ${host} any more.`);
    return pod;
  }

  #findingsOf(revision: string): Findings {
    const findings = this.#findings.get(revision) ?? {};
    this.#findings.set(revision, findings);
    findings.settings ??= this.#settingsOf(revision);
    return findings;
  }

  /** A revision that has lost its ConfigMap still runs, and status has its settings if it is the current one. */
  #settingsOf(revision: string): Settings | undefined {
    const { configMaps, jobs } = this.#options.caches;
    const configMap = configMaps.get({ namespace: this.#job.namespace, name: partName(this.#job, revision) });
    if (configMap) return revisionIn(configMap).settings;
    const status = jobs.get(this.#job)?.status;
    return status?.revision === revision ? (status.settings as Settings | undefined) : undefined;
  }

  /** The token also exempts the operator from the limits. Most jobs can be read without it, so no error stops a read. */
  async #tokenForReads(): Promise<string | undefined> {
    const { api, clock } = this.#options;
    if (this.#token === undefined && clock.now() >= this.#tokenRereadAt) {
      this.#token = await readToken(api, this.#job).catch(() => undefined);
      this.#tokenRereadAt = clock.now() + TOKEN_REREAD_MS;
    }
    return this.#token;
  }
}

function tlsFailure(secret: string, error: unknown): Explanation {
  return {
    reason: 'TlsFailed',
    message:
      `TLS with the JobManager fails: ${messageOf(error).trim()}. ` +
      `After a change of the Secret ${secret}, the pods need up to two minutes to get it.`,
  };
}
