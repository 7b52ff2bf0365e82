// A job has some resources once, whatever its revisions: its ServiceAccount, Role and RoleBinding, its
// disruption budgets, its NetworkPolicy, and the Service of its TaskManagers.
import { networkPolicyIn } from '../../config/chart/network-rules.js';
import type { Settings } from '../../config/settings.js';
import { digestOf } from '../lifecycle/identity.js';
import {
  BUDGETS,
  NETWORK_POLICIES,
  ROLE_BINDINGS,
  ROLES,
  SERVICE_ACCOUNTS,
  SERVICES,
  type Manifest,
  type ResourceType,
  type Stored,
} from './api/api.js';
import type { Informer } from './informer.js';
import { accountManifest, roleBindingManifest, roleManifest } from './manifests/access.js';
import { budgetManifest } from './manifests/budget.js';
import { revisionIn } from './manifests/config-map.js';
import { DIGEST_ANNOTATION, type Role } from './manifests/metadata.js';
import { networkPolicyManifest } from './manifests/network-policy.js';
import { taskManagerServiceManifest } from './manifests/service.js';
import type { ReconcileContext } from './reconcile-context.js';
import { isShortOf } from './revision-parts.js';

/** A budget blocks a drain for at most this long while a pod is missing. */
const BUDGET_WAIT_MS_MAX = 120_000;
const POD_ROLES: readonly Role[] = ['jobmanager', 'taskmanager'];

export type Write = () => Promise<void>;

export interface JobResourcePlan {
  readonly networkPolicy: boolean;
  /** The settings of the revision that this reconcile is creating, if it creates one. */
  readonly creating: Settings | undefined;
}

/** Returns the writes for the resources that the caches show to be missing or out of date. */
export function jobResourceWrites(
  context: ReconcileContext,
  { networkPolicy, creating }: JobResourcePlan,
): Write[] {
  const { api, caches, parts } = context;
  const job = context.job.metadata;
  const ensure = (type: ResourceType, cache: Informer<Stored>, manifest: Manifest): Write[] => {
    const digest = digestOf(manifest);
    if (digestIn(cache, manifest) === digest) return [];
    const metadata = { ...manifest.metadata, annotations: { [DIGEST_ANNOTATION]: digest } };
    return [() => api.apply(type, { ...manifest, metadata })];
  };

  const revisions = [...parts.map(({ configMap }) => configMap && revisionIn(configMap).settings), creating];
  const known = revisions.filter((settings) => settings !== undefined);
  const permissions = roleManifest(job, known);
  // A revision that has lost its ConfigMap still runs, but its account and its engine are unknown.
  const accountsAreKnown = creating !== undefined || parts.every(({ configMap }) => configMap);
  // In an upgrade the ports of both revisions are open. An empty list would open every port.
  const policy = networkPolicyManifest(job, known.length > 0 ? known : [undefined]);
  // The chart's setting also applies to a job whose spec is unusable, and whose status has older settings.
  const hasPolicy = networkPolicyIn(context.jobDefaults) ?? networkPolicy;
  const dropPolicy = caches.networkPolicies.get(policy.metadata)
    ? [() => api.delete(NETWORK_POLICIES, policy.metadata)]
    : [];
  return [
    ...ensure(SERVICE_ACCOUNTS, caches.accounts, accountManifest(job)),
    ...(accountsAreKnown || !caches.roles.get(permissions.metadata)
      ? ensure(ROLES, caches.roles, permissions)
      : []),
    ...(accountsAreKnown ? ensure(ROLE_BINDINGS, caches.roleBindings, roleBindingManifest(job, known)) : []),
    ...(hasPolicy ? ensure(NETWORK_POLICIES, caches.networkPolicies, policy) : dropPolicy),
    ...POD_ROLES.flatMap((role) =>
      ensure(BUDGETS, caches.budgets, budgetManifest(job, role, isLifted(context, role))),
    ),
    ...(known.length > 0
      ? ensure(SERVICES, caches.taskManagerServices, taskManagerServiceManifest(job, known))
      : []),
  ];
}

/** Records since when each role has lacked a pod, and returns when the next budget is to be lifted. */
export function trackShortages({ clock, memory, parts }: ReconcileContext): number | undefined {
  for (const role of POD_ROLES) {
    const isShort = isShortOf(parts, role);
    memory.liftBudgetAt[role] = isShort
      ? (memory.liftBudgetAt[role] ?? clock.now() + BUDGET_WAIT_MS_MAX)
      : undefined;
  }
  const ahead = POD_ROLES.flatMap((role) => memory.liftBudgetAt[role] ?? []).filter(
    (time) => time > clock.now(),
  );
  return ahead.length > 0 ? Math.min(...ahead) : undefined;
}

function isLifted({ caches, clock, job, memory }: ReconcileContext, role: Role): boolean {
  const liftAt = memory.liftBudgetAt[role];
  if (liftAt === undefined) return false;
  // An operator that has just started does not begin the wait again.
  const lifted = budgetManifest(job.metadata, role, true);
  return clock.now() >= liftAt || digestIn(caches.budgets, lifted) === digestOf(lifted);
}

function digestIn(cache: Informer<Stored>, { metadata }: Manifest): string | undefined {
  return cache.get(metadata)?.metadata.annotations?.[DIGEST_ANNOTATION];
}
