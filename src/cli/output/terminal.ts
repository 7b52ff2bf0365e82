// All text for the user goes to stderr through this file, so that it never runs into the progress line.
import { styleText } from 'node:util';

const ERASE_LINE = '\r\u001B[K';
const COLUMNS_IF_UNKNOWN = 80;

const onTerminal: boolean = process.stderr.isTTY && process.env.TERM !== 'dumb';

export function paint(style: Parameters<typeof styleText>[0], text: string): string {
  return onTerminal && process.stderr.hasColors() ? styleText(style, text, { stream: process.stderr }) : text;
}

export function printLine(text: string): void {
  // The line is erased even if this process shows no progress, since it may share the terminal with a parent
  // that does.
  process.stderr.write(`${onTerminal ? ERASE_LINE : ''}${text}\n`);
}

export function printError(message: string): void {
  printLine(`${paint('red', 'error:')} ${message}`);
}

export function printWarning(message: string): void {
  printLine(`${paint('yellow', 'warning:')} ${message}`);
}

/** Replaces the last line of the terminal. Empty text clears it. */
export function showProgress(text: string): void {
  if (!onTerminal) return;
  const width = (process.stderr.columns || COLUMNS_IF_UNKNOWN) - 1;
  process.stderr.write(ERASE_LINE + text.slice(0, width));
}
