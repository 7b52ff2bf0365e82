// Derives the owner and the revision that a controller would assign. Every host gets the same result from the
// job's files and settings.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { ZOOKEEPER_DEFAULTS } from '../../config/spec/high-availability.js';
import type { Owner } from '../../config/launch.js';
import type { Settings } from '../../config/settings.js';
import {
  digestOf,
  digestOfRestore,
  digestOfWork,
  revisionName,
} from '../../controller/lifecycle/identity.js';
import type { EnsembleOptions } from '../../election/zookeeper/ensemble.js';

export interface ClusterIdentity {
  readonly owner: Owner;
  readonly ensemble: EnsembleOptions;
  /** `folder` is the cluster's own node in ZooKeeper. */
  readonly folder: string;
}

export function clusterIdentity({ highAvailability, storage }: Settings, jobName: string): ClusterIdentity {
  const { clusterId = jobName, zookeeper = {} } = highAvailability ?? {};
  const { quorum = '', root = ZOOKEEPER_DEFAULTS.root, sessionTimeout } = zookeeper;
  const [servers = '', ...prefix] = quorum.replaceAll(' ', '').split('/');
  const id = clusterId.replace(/^\/+|\/+$/g, '');
  // Flink deletes everything below `root/id` when its job ends, so this node lies beside that one.
  const names = [...prefix, ...root.split('/'), `${encodeURIComponent(id)}.streamjob`];
  const node = `/${names.filter((name) => name !== '').join('/')}`;
  return {
    owner: { id: `zookeeper:${node}`, description: `the cluster ${id} on plain hosts` },
    ensemble: { servers, sessionTimeoutMs: sessionTimeout ?? ZOOKEEPER_DEFAULTS.sessionTimeoutMs },
    // The storage path is part of the node, because a JobManager with another path reads another log, and no
    // fence would keep it from leading here.
    folder: `${node}/${digestOf({ storage: plainPath(storage.path) })}`,
  };
}

/**
 * The revision depends only on the settings that tasks must agree on, and on the content of the job's files.
 */
export function revisionOf(settings: Settings, files: Iterable<string>): string {
  const { job, parallelism, maxParallelism, stateBackend, failover, checkpoints, storage } = settings;
  const code = [...files].map((file) => createHash('sha256').update(readFileSync(file)).digest('hex')).sort();
  const work = {
    params: job.params,
    parallelism,
    maxParallelism,
    backend: stateBackend.type,
    failover,
    checkpoints,
  };
  const context = { code, storage: plainPath(storage.path), restore: digestOfRestore(settings) };
  return revisionName(digestOfWork(work, context), 0);
}

export function isLocalPath(path: string): boolean {
  return path.startsWith('file:') || !path.includes('://');
}

function plainPath(path: string): string {
  if (isLocalPath(path)) return resolve(path.replace(/^file:\/\//, ''));
  return path.replace(/^s3a:/, 's3:').replace(/\/+$/, '');
}
