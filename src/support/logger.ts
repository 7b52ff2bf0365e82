import { pino, type DestinationStream, type Logger } from 'pino';

export type { Logger };

/** JSON lines on stderr, so that stdout is left to the job's records. */
export function createLogger(level: string, destination: DestinationStream = pino.destination(2)): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    destination,
  );
}
