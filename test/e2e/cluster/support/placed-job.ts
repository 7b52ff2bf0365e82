// This file runs a stamped job whose pods start on chosen nodes, and may go anywhere afterwards.
import { createBucket } from '../../../support/s3.js';
import { apply, kubectl, restrictedNamespace } from './kubectl.js';
import { StampedJob } from './stamped-job.js';
import { PATIENCE_SECONDS, Team } from './team-namespace.js';

export interface Placement {
  readonly jobManager: string;
  /** One TaskManager starts on each of these nodes. */
  readonly taskManagers: readonly string[];
  /** If `isPinned` is set, the pods may run on no other nodes, and the TaskManagers may not share one. */
  readonly isPinned?: boolean;
}

const ROLES = ['jobmanager', 'taskmanager'] as const;

/** A placed job has a namespace and a bucket of its own, and the default restart strategy. */
export class PlacedJob extends StampedJob {
  static async create(): Promise<PlacedJob> {
    const team = new Team(await createBucket());
    await apply(restrictedNamespace(team.namespace));
    await team.applyKeys();
    return new PlacedJob(team);
  }

  async startOn({ jobManager, taskManagers, isPinned }: Placement): Promise<this> {
    await kubectl('label', 'nodes', jobManager, `${this.#label('jobmanager')}=yes`);
    await kubectl('label', 'nodes', ...taskManagers, `${this.#label('taskmanager')}=yes`);
    await this.start({
      parallelism: taskManagers.length,
      restart: undefined,
      jobManager: this.#role('jobmanager', false),
      taskManager: this.#role('taskmanager', isPinned),
    });
    const everywhere = ROLES.map((role) => `${this.#label(role)}=yes`);
    if (!isPinned) await kubectl('label', 'nodes', '--all', '--overwrite', ...everywhere);
    return this;
  }

  /** Returns the nodes of the pods that are not being deleted. */
  async nodes(): Promise<string[]> {
    const pods = (await Promise.all(ROLES.map((role) => this.team.pods(role)))).flat();
    return pods.map(({ spec }) => (spec as { nodeName: string }).nodeName);
  }

  async remove(): Promise<void> {
    await this.team.kubectl('delete', 'streamjobs', '--all', `--timeout=${PATIENCE_SECONDS}s`);
    await kubectl('delete', 'namespace', this.team.namespace, '--wait=false');
    await kubectl('label', 'nodes', '--all', ...ROLES.map((role) => `${this.#label(role)}-`));
  }

  #label(role: string): string {
    return `${this.team.namespace}-${role}`;
  }

  #role(role: string, keepsApart = false): object {
    const term = { matchExpressions: [{ key: this.#label(role), operator: 'Exists' }] };
    const nodeAffinity = { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms: [term] } };
    const peers = {
      topologyKey: 'kubernetes.io/hostname',
      labelSelector: { matchLabels: { 'streamjob.dev/role': role } },
    };
    const apart = { podAntiAffinity: { requiredDuringSchedulingIgnoredDuringExecution: [peers] } };
    const spec = {
      affinity: { nodeAffinity, ...(keepsApart && apart) },
      topologySpreadConstraints: [{ ...peers, maxSkew: 1, whenUnsatisfiable: 'DoNotSchedule' }],
    };
    // Several jobs share nodes of two cores.
    return { resources: { requests: { cpu: '100m' } }, podTemplate: { spec } };
  }
}
