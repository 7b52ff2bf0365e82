// Lets a TaskManager find the JobManagers of its revision.
import type { Address } from '../../network/address.js';
import { messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { Ensemble } from './ensemble.js';
import { readMembers, type Member } from './nodes.js';

export interface FinderOptions {
  readonly ensemble: Ensemble;
  readonly folder: string;
  readonly revision: string;
  readonly logger: Logger;
}

/**
 * The returned function never rejects. While ZooKeeper is down, it returns the addresses that it last found.
 */
export function jobManagerFinder({
  ensemble,
  folder,
  revision,
  logger,
}: FinderOptions): () => Promise<readonly Address[]> {
  let addresses: readonly Address[] = [];
  let isFailing = false;
  let lastMessage: string | undefined;

  const describe = (members: readonly Member[]): string => {
    if (addresses.length > 0) return 'Found a JobManager in ZooKeeper';
    const others = [...new Set(members.map((member) => member.revision))].sort();
    return others.length === 0
      ? `Waiting for a JobManager with this cluster id and storage.path to appear in ZooKeeper, under ${folder}`
      : `Waiting for a JobManager of revision ${revision}. Those of ${others.join(', ')} have other code, parameters or settings`;
  };

  return async () => {
    try {
      const members = await ensemble.use((session) => readMembers(session, folder));
      addresses = members.filter((member) => member.revision === revision).map(({ control }) => control);
      const message = describe(members);
      if (message !== lastMessage || isFailing) logger.info(message);
      lastMessage = message;
      isFailing = false;
    } catch (error) {
      if (!isFailing) logger.warn(`The JobManagers cannot be looked up: ${messageOf(error)}`);
      isFailing = true;
    }
    return addresses;
  };
}
