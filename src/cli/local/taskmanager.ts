import type { Registry } from 'prom-client';
import type { Launch } from '../../config/launch.js';
import { LOOPBACK, type Started } from '../../controller/local/processes.js';
import type { Address } from '../../network/address.js';
import { startTaskManager } from '../../runtime/taskmanager/process/task-manager.js';
import type { Logger } from '../../support/logger.js';

export interface LocalTaskManager {
  readonly launch: Launch;
  readonly slots: number;
  readonly jobManager: Address;
  readonly logger: Logger;
  readonly registry: Registry;
}

/** Starts a TaskManager in this process, on loopback. */
export function startLocalTaskManager(options: LocalTaskManager): Promise<Started> {
  return startTaskManager({
    ...options,
    name: `process-${process.pid}`,
    host: LOOPBACK,
    dataPort: 0,
    ownMetricsJobName: options.launch.name,
  });
}
