import { expect, test } from 'vitest';
import { elements, fileSink, fileSource, sequence, socketSource } from '../../src/connectors/index.js';
import { InputError } from '../../src/support/errors.js';

test.each<[(options: any) => unknown, unknown, string]>([
  [sequence, undefined, 'sequence takes { from, to, perSecond, schema, onBadRecord }'],
  [sequence, { to: 5 }, '"from" must be a whole number within ±2^53, but is missing'],
  [sequence, { from: 1, to: '5' }, `but is '5'. Convert it with Number().`],
  [sequence, { from: 0.5 }, '"from" must be a whole number'],
  [sequence, { from: 2, to: 1 }, '"to" (1) must not be below "from" (2)'],
  [sequence, { from: 1, perSecond: 0 }, '"perSecond" must be a number above 0'],
  [sequence, { from: 1, persecond: 1 }, 'no option "persecond". Did you mean "perSecond"?'],
  [elements, 'abc', 'elements takes an array'],
  [fileSource, { path: 'in', format: 'json' }, `"format" must be one of 'text', 'jsonl', 'csv'`],
  [fileSource, { path: '', format: 'text' }, 'fileSource: "path" must be a local path'],
  [fileSource, { path: 'gs://b/in', format: 'text' }, 'fileSource: "path" is wrong'],
  [fileSource, { path: 'in', format: 'text', encoding: 'ebcdic' }, '"encoding" must be one of'],
  [fileSource, { path: 'in', format: 'text', delimiter: ';' }, `"delimiter" is only for the format 'csv'`],
  [fileSink, { path: 'out' }, 'fileSink: "format" must be one of'],
  [fileSink, { path: 'out', format: 'csv', delimiter: '"' }, '"delimiter" must be one character'],
  [fileSink, { path: 'out', format: 'csv', columns: ['a', 'a'] }, '"columns" must be an array of names'],
  [socketSource, { host: '127.0.0.1:9', port: 9 }, '"host" must be a host name'],
  [socketSource, { host: '127.0.0.1', port: 70_000 }, '"port" must be a whole number from 1 to 65535'],
])('%o refuses %j', (connector, options, message) => {
  expect(() => connector(options)).toThrow(InputError);
  expect(() => connector(options)).toThrow(message);
});
