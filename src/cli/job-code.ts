// Keeps the job's code from ending a StreamJob process, which only exit.ts may do.
import { watchMainThread } from '../runtime/loader/main-watchdog.js';
import { catchStrayErrors } from '../runtime/loader/stray-errors.js';
import { beforeFirstJobCode } from '../runtime/operators/code-origin.js';
import type { Logger } from '../support/logger.js';
import { EXIT, exitNow, isStopping } from './exit.js';

type Log = Pick<Logger, 'warn' | 'fatal'>;

/** Installs the guards. It must be called once, before a job is loaded. */
export function guardAgainstJobCode(logger: Log): void {
  catchStrayErrors({
    onUnclaimed: ({ message }) => logger.warn(message),
    warn: (message) => logger.warn(message),
    onInternal({ message, stack }) {
      logger.fatal({ stack }, `Ending after an uncaught error. ${message}`);
      exitNow(EXIT.failed);
    },
    // A job's own handler for SIGTERM must not interrupt the savepoint.
    ignoresExit: isStopping,
  });
  beforeFirstJobCode(() => watchMainThread((message) => logger.warn(message)));
}
