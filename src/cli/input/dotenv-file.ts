// Parses a `.env` file. Node's own parser skips what it does not understand, and reports no line numbers.
import { InputError } from '../../support/errors.js';
import { closingQuote, isBlankOrComment, requireFewSettings, withoutComment } from './lines.js';
import { readCommentedFile } from './text-file.js';

export interface Variable {
  readonly name: string;
  readonly value: string;
  /** `line` is the line on which the variable starts. */
  readonly line: number;
  /** `spansLines` is true if the value covers several lines of the file. An escaped `\n` does not count. */
  readonly spansLines: boolean;
}

const ASSIGNMENT = /^\s*(?:export\s+)?([A-Za-z_][-\w.]*)\s*(?:=|:(?=\s))/;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };

/** Returns the variables in the file's order. No message quotes a line, since any line may hold a secret. */
export function readDotenvFile(file: string): Variable[] {
  const lines = readCommentedFile(file).split('\n');
  const variables: Variable[] = [];
  for (let index = 0; index < lines.length; index++) {
    const content = lines[index] ?? '';
    if (isBlankOrComment(content)) continue;
    const line = index + 1;
    const at = `${file}:${line}`;
    const [start, name] = ASSIGNMENT.exec(content) ?? [];
    if (start === undefined || name === undefined) {
      throw new InputError(
        `${at}: This line is not a setting. Write NAME=value, or start a comment with "#".`,
      );
    }

    const written = content.slice(start.length);
    const { value, lineCount } = /^\s*["'`]/.test(written)
      ? quotedValue(written.trimStart(), () => lines.slice(line), `${at}: ${name}`)
      : { value: withoutComment(written), lineCount: 1 };
    if (value.includes('\uFFFD') && !name.startsWith('FLINK_')) {
      throw new InputError(`${at}: ${name} has a value that is not UTF-8 text. Save the file as UTF-8.`);
    }
    variables.push({ name, value, line, spansLines: lineCount > 1 });
    requireFewSettings(variables.length, file);
    index += lineCount - 1;
  }
  return variables;
}

function quotedValue(
  first: string,
  linesBelow: () => string[],
  subject: string,
): { value: string; lineCount: number } {
  const text = closingQuote(first) === -1 ? [first, ...linesBelow()].join('\n') : first;
  const end = closingQuote(text);
  const [rest = ''] = text.slice(end + 1).split('\n', 1);
  if (end === -1 || !isBlankOrComment(rest)) {
    throw new InputError(`${subject} opens a quote that is not closed at the end of its value.`);
  }
  const inner = text.slice(1, end);
  const value = text.startsWith('"')
    ? inner.replace(/\\([nrt"\\$])/g, (_, letter: string) => ESCAPES[letter] ?? letter)
    : inner;
  return { value, lineCount: inner.split('\n').length };
}
