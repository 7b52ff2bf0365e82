import type { Launch } from '../../config/launch.js';
import type { SavepointRequest, StopRequest } from '../../rest/job-status.js';
import type { LogContext, LogWriter } from '../../storage/log/writer.js';
import type { Clock } from '../../support/clock.js';
import type { Logger } from '../../support/logger.js';
import type { JobStorage } from '../leader/leader.js';
import type { HaData } from './ha-data.js';
import type { FlinkProcess } from './process.js';
import type { FlinkRest } from './rest-client.js';

/** Everything outside itself that an agent uses. It is passed in so that tests can replace it. */
export interface AgentEnvironment extends JobStorage {
  readonly launch: Launch;
  readonly clock: Clock;
  /** Returns 32 random hex digits. */
  readonly randomId: () => string;
  readonly logger: Logger;
  readonly flink: FlinkRest;
  readonly haData: HaData;
  readonly process: FlinkProcess;
}

export type AgentRequest = SavepointRequest & Partial<StopRequest>;

/** What an agent works with while it holds the fence. `signal` aborts when its leadership ends. */
export interface AgentContext extends AgentEnvironment, LogContext {
  readonly log: LogWriter;
}
