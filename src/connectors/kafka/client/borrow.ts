// `splits`, `discovery` and `commit` have no `close`, so their connections end when they have been idle.
import type { ConnectionSettings } from '../connection-options.js';
import { Cluster } from './cluster.js';

const IDLE_MS_MAX = 10_000;

interface Loan {
  readonly cluster: Cluster;
  borrowers: number;
  timer?: NodeJS.Timeout;
}

const loans = new WeakMap<ConnectionSettings, Loan>();

export async function borrowCluster<T>(
  settings: ConnectionSettings,
  use: (cluster: Cluster) => Promise<T>,
): Promise<T> {
  const loan = loans.get(settings) ?? { cluster: new Cluster(settings), borrowers: 0 };
  loans.set(settings, loan);
  clearTimeout(loan.timer);
  loan.borrowers++;
  try {
    return await use(loan.cluster);
  } finally {
    if (--loan.borrowers === 0) {
      loan.timer = setTimeout(() => {
        loans.delete(settings);
        loan.cluster.close();
      }, IDLE_MS_MAX).unref();
    }
  }
}
