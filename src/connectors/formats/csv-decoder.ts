// Generates the scanner for the rows of a CSV layout. It takes the rows that lie on one line and have a field
// for each column, and leaves all others to `csvParser`.
import { compile, literal } from '../../support/generated-code.js';
import type { LineScanner } from './bytes/runs.js';
import { asciiCode, findCode, INLINED_FIELDS_MAX, SCAN_VARIABLES } from './bytes/scan-code.js';
import { bytes, cursor, view, windowText } from './bytes/window.js';
import type { CsvLayout } from './csv-layout.js';
import { checkField, hasContent, readField } from './csv-read-fields.js';

const COLUMNS_MAX = 512;
/** A delimiter must be one byte, and not the space, which has rules of its own beside quotes. */
const SIMPLE_DELIMITER = /^[\t!#-~]$/;

/** Returns undefined for a layout that only the plain path reads. */
export function compileCsvScanner(
  layout: CsvLayout,
  usedFields: readonly string[] | undefined,
): LineScanner | undefined {
  const { columns = [], delimiter = ',', headerLine = 0, unused = [], isPadded } = layout;
  const named = [...columns.entries()].filter(([index]) => !unused.includes(index));
  const [first] = named;
  if (!first || columns.length > COLUMNS_MAX || !SIMPLE_DELIMITER.test(delimiter)) return undefined;

  const separator = delimiter.charCodeAt(0);
  const built = named.filter(([, name]) => usedFields?.includes(name) ?? true);
  const fields = columns.map((name, index) => {
    // A column without a name must be empty, so the next delimiter follows at once.
    if (unused.includes(index)) return '';
    const isBuilt = built.some(([builtIndex]) => builtIndex === index);
    return `
  ${index === first[0] && named.length > 1 ? refuseHeader(name, separator) : ''}
  ${isBuilt && isPadded ? `const isQuoted${index} = bytes[p] === 0x22;` : ''}
  let v${index};
  ${columns.length <= INLINED_FIELDS_MAX ? usualField(`v${index}`, separator, isBuilt) : ''}{
    v${index} = ${isBuilt ? 'readField' : 'checkField'}(p, ${separator});
    if (v${index} === undefined) return;
    p = cursor.end;
  }`;
  });
  const entries = built.map(([index, name]) => {
    // Only a computed key makes __proto__ an ordinary field.
    const key = name === '__proto__' ? `[${literal(name)}]` : literal(name);
    return `${key}: ${isPadded ? `isQuoted${index} ? v${index} : v${index}.trim()` : `v${index}`}`;
  });
  const body = `return function scan(p) {
  ${SCAN_VARIABLES}
  const text = windowText();
  if (!hasContent(p, ${separator})) return;${fields.join(`\n  if (bytes[p++] !== ${separator}) return;`)}
  cursor.end = p;
  return { ${entries.join(', ')} };
};`;
  const bindings = { bytes, cursor, view, windowText, checkField, hasContent, readField };
  return {
    accepts: (line) => line > headerLine,
    scan: compile('CSV decoder', body, bindings) as LineScanner['scan'],
  };
}

/** Returns statements that read a field of ASCII without quotes, and that end in `else` for other fields. */
function usualField(variable: string, separator: number, isBuilt: boolean): string {
  return `${findCode('p', `((word ^ ${separator * 0x01010101}) - 0x01010101) | (word - 0x20202020) | word`)}
  if (bytes[p] > 0x22 && (bytes[e] === ${separator} || bytes[e] === 0x0a || bytes[e] === 0x0d)) {
    ${isBuilt ? `${variable} = ${asciiCode('p')}; ` : ''}p = e;
  } else `;
}

/** A row that starts with the first column's name may repeat the header. One byte mostly rules that out. */
function refuseHeader(name: string, separator: number): string {
  const mayMatch = `initial <= 0x22 || initial >= 0x80 || initial === ${name === '' ? separator : name.charCodeAt(0)}`;
  return `const initial = bytes[p] === 0x22 ? bytes[p + 1] : bytes[p];
  if ((${mayMatch}) && readField(p, ${separator})?.trim() === ${literal(name)}) return;`;
}
