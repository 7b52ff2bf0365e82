// Parses Flink's configuration files. No message quotes a line, since any line may hold a secret.
import type { FlinkEntry, FlinkSource } from '../../config/flink/entry.js';
import { KEY_NAMES } from '../../config/flink/keys.js';
import { InputError } from '../../support/errors.js';
import { closingQuote, isBlankOrComment, requireFewSettings, withoutComment } from './lines.js';

/** A `LineLocator` returns a location such as `file:line` for a line that is counted from 1. */
export type LineLocator = (line: number) => string;

export interface ConfLine {
  readonly key: string;
  readonly text: string;
  readonly line: number;
}

const KEY = /^[\w$][-\w.$/*]*$/;
const DOCUMENT_MARKER = /^\s*(---|\.\.\.)\s*(#.*)?$/s;

/**
 * The content decides the format, and not the file's name. The flat `flink-conf.yaml` only looks like YAML:
 * its indentation means nothing, and a value may hold anything.
 */
export async function parseFlinkConf(text: string, locate: LineLocator): Promise<FlinkSource> {
  const lines = text
    .split('\n')
    .map((content, index) => ({ content, line: index + 1 }))
    .filter(({ content }) => !isBlankOrComment(content) && !DOCUMENT_MARKER.test(content));
  requireFewSettings(lines.length, locate(lines.at(-1)?.line ?? 1));
  const isNested = lines.some(({ content }, index) => opensNesting(content, lines[index + 1]?.content ?? ''));
  const settings = isNested
    ? (await import('./nested-conf.js')).parseNestedConf(text, locate)
    : lines.map(({ content, line }) => ({ ...parseFlatLine(content, locate(line)), line }));

  const entries = settings.map(({ key, text: value, line }): FlinkEntry => {
    const at = locate(line);
    if (!KEY.test(key)) throw notASetting(at);
    return { key, text: value, name: key, at, origin: at };
  });
  return { entries };
}

function opensNesting(line: string, next: string): boolean {
  const bare = withoutComment(line);
  if (/^\{|^[^\s:]+:\s+\{[^{]/.test(bare) || /^[^\s:]+:\s+\[[^\]]*$/.test(bare)) return true;
  const isParent = /^[^\s:]+\s*:(\s+([|>][-+\d]*|&\S+))?$/.test(bare);
  return isParent && (next.search(/\S/) > line.search(/\S/) || /^\s*- /.test(next));
}

function parseFlatLine(line: string, at: string): Pick<ConfLine, 'key' | 'text'> {
  const separator = line.search(/[:=]/);
  if (separator === -1) throw notASetting(at);
  const key = line
    .slice(0, separator)
    .trim()
    .replace(/^(["'])(.*)\1$/, '$2');
  // Flink skips `key=value` and `key:value`. They are clear enough, unless the line may be a stray password.
  const isPlain = /^:(\s|$)/.test(line.slice(separator));
  if (!isPlain && !key.includes('.') && !KEY_NAMES.has(key)) throw notASetting(at);
  return { key, text: parseValue(line.slice(separator + 1), at) };
}

function parseValue(written: string, at: string): string {
  const value = written.trim();
  if (!/^["']/.test(value)) return withoutComment(written);
  const end = closingQuote(value);
  if (end === -1) throw new InputError(`${at}: A quote is opened here, and never closed.`);
  // Options for a JVM may be several quoted words.
  if (!isBlankOrComment(value.slice(end + 1))) return withoutComment(value);
  const inner = value.slice(1, end);
  return (value.startsWith('"') ? inner.replace(/\\(["\\])/g, '$1') : inner).trim();
}

function notASetting(at: string): InputError {
  return new InputError(
    `${at}: This line is not a setting. Write "key: value", or start a comment with "#".`,
  );
}
