import { pino, type DestinationStream, type Logger } from 'pino';
import { redact } from './secrets.js';

export type { Logger };

/** Logs JSON lines to stderr by default, so that stdout is left to the job's records. */
export function createLogger(level: string, destination: DestinationStream = pino.destination(2)): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      hooks: { streamWrite: redact },
      formatters: { level: (label) => ({ level: label }) },
    },
    destination,
  );
}
