import { normalizePath } from '../../storage/stores/open.js';
import { InputError, messageOf } from '../../support/errors.js';
import { oneOf, optional, someText, type OptionRule } from '../options.js';

const FORMATS = ['text', 'jsonl', 'csv'] as const;
export type FileFormat = (typeof FORMATS)[number];

interface FileOptions {
  readonly path: string;
  readonly format: FileFormat;
  readonly delimiter?: string;
  readonly columns?: readonly string[];
}

/** The options that the source and the sink share. */
export const FILE_RULES: Readonly<Record<keyof FileOptions, OptionRule>> = {
  path: someText('a local path or s3://bucket/folder'),
  format: oneOf(FORMATS),
  delimiter: optional({
    expected: 'one character other than a quote or a line break',
    accepts: (value) => typeof value === 'string' && /^[^"\r\n]$/.test(value),
  }),
  columns: optional({
    expected: 'an array of names that all differ',
    accepts: (value) =>
      Array.isArray(value) &&
      value.length > 0 &&
      value.every((name) => typeof name === 'string') &&
      new Set(value).size === value.length,
  }),
};

export function refuseStrayCsvOptions(connector: string, options: FileOptions): void {
  const stray = (['delimiter', 'columns'] as const).find((name) => options[name] !== undefined);
  if (stray === undefined || options.format === 'csv') return;
  throw new InputError(`${connector}: "${stray}" is only for the format 'csv'. Remove it.`);
}

export function fullPath(connector: string, { path }: FileOptions): string {
  try {
    return normalizePath(path);
  } catch (error) {
    throw new InputError(`${connector}: "path" is wrong. ${messageOf(error)}`);
  }
}
