import { createLogger, type Logger } from '../../support/logger.js';
import { paint, printLine } from './terminal.js';

interface LogEntry {
  readonly [field: string]: unknown;
  readonly level: string;
  readonly time: string;
  readonly msg?: string;
}

/** Returns a logger that prints one line for each entry: the local time, the message, then any fields. */
export function createReadableLogger(level: string, watches = false): Logger {
  return createLogger(level, {
    write(json) {
      const entry = JSON.parse(json) as LogEntry;
      // An error that ends the run is printed once, as its last line. A run with --watch may wait for an
      // obstacle to clear instead.
      if (!entry.endsLocalRun || (watches && entry.level === 'warn')) printLine(formatEntry(entry));
    },
  });
}

function formatEntry({ level, time, msg = '', ...fields }: LogEntry): string {
  const clock = new Date(time).toTimeString().slice(0, 'hh:mm:ss'.length);
  const details = Object.entries(fields).map(([name, value]) =>
    paint('dim', `${name}=${JSON.stringify(value)}`),
  );
  return [paint('dim', clock), ...labelOf(level), msg, ...details].join(' ');
}

function labelOf(level: string): string[] {
  if (level === 'warn') return [paint('yellow', 'warning:')];
  return level === 'error' || level === 'fatal' ? [paint('red', 'error:')] : [];
}
