// `splits`, `discovery` and `commit` have no `close`, so they share a `Cluster` that closes once it has been
// idle.
import type { ConnectionSettings } from '../connection-options.js';
import { Cluster } from './cluster.js';

const IDLE_MS_MAX = 10_000;

interface SharedCluster {
  readonly cluster: Cluster;
  users: number;
  timer?: NodeJS.Timeout;
}

const sharedClusters = new WeakMap<ConnectionSettings, SharedCluster>();

export async function withSharedCluster<T>(
  settings: ConnectionSettings,
  use: (cluster: Cluster) => Promise<T>,
): Promise<T> {
  const shared = sharedClusters.get(settings) ?? { cluster: new Cluster(settings), users: 0 };
  sharedClusters.set(settings, shared);
  clearTimeout(shared.timer);
  shared.users++;
  try {
    return await use(shared.cluster);
  } finally {
    if (--shared.users === 0) {
      shared.timer = setTimeout(() => {
        sharedClusters.delete(settings);
        shared.cluster.close();
      }, IDLE_MS_MAX).unref();
    }
  }
}
