// Builds a job's Lease, its token, and the account that may hold that Lease and do what the engine needs.
import { tokenSecretName, TOKEN_KEY, leaseName } from '../../../config/pods/job-objects.js';
import type { Settings } from '../../../config/settings.js';
import { LEASE_ANNOTATIONS, LEASE_TIMING } from '../../../election/lease.js';
import { roleSettings } from '../../engines/containers.js';
import { ENGINES } from '../../engines/engines.js';
import type { Manifest } from '../api/api.js';
import { jobMetadata, ownName, type JobIdentity } from './metadata.js';

export function leaseManifest(job: JobIdentity, activation: string | undefined): Manifest {
  const annotations = activation === undefined ? undefined : { [LEASE_ANNOTATIONS.activation]: activation };
  return {
    metadata: { ...jobMetadata(job, leaseName(job.name)), annotations },
    spec: { leaseDurationSeconds: LEASE_TIMING.durationMs / 1_000 },
  };
}

/**
 * The Secret is not immutable. A kubelet stops watching an immutable Secret, and gives its old value to new
 * pods for as long as any pod names it, even after it was deleted and created again.
 */
export function tokenManifest(job: JobIdentity, token: string): Manifest {
  return {
    metadata: jobMetadata(job, tokenSecretName(job.name)),
    data: { [TOKEN_KEY]: Buffer.from(token).toString('base64') },
  };
}

/** Returns the account that a role's pods run under: the one that its podTemplate names, or the job's own. */
export function accountOf(job: JobIdentity, { podTemplate }: Pick<Settings['jobManager'], 'podTemplate'>): string {
  const named = podTemplate?.spec?.serviceAccountName || podTemplate?.spec?.serviceAccount;
  return typeof named === 'string' && named !== '' ? named : ownName(job);
}

export function accountManifest(job: JobIdentity): Manifest {
  return { metadata: jobMetadata(job, ownName(job)), automountServiceAccountToken: false };
}

export function roleManifest(job: JobIdentity, revisions: readonly Settings[]): Manifest {
  const engines = [...new Set(revisions.map(({ engine }) => engine))].sort();
  return {
    metadata: jobMetadata(job, ownName(job)),
    rules: [
      {
        apiGroups: ['coordination.k8s.io'],
        resources: ['leases'],
        resourceNames: [leaseName(job.name)],
        verbs: ['get', 'patch'],
      },
      ...engines.flatMap((engine) => ENGINES[engine].access.rules),
    ],
  };
}

export function roleBindingManifest(job: JobIdentity, revisions: readonly Settings[]): Manifest {
  const accounts = revisions.flatMap((settings) =>
    ENGINES[settings.engine].access.roles.map((role) => accountOf(job, roleSettings({ settings, role }))),
  );
  const names = [...new Set(accounts)].sort();
  return {
    metadata: jobMetadata(job, ownName(job)),
    roleRef: { apiGroup: 'rbac.authorization.k8s.io', kind: 'Role', name: ownName(job) },
    subjects: names.map((name) => ({ kind: 'ServiceAccount', name, namespace: job.namespace })),
  };
}
