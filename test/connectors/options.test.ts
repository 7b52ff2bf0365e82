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
  [fileSource, { path: 'in', format: 'text', watch: true }, `"watch" must be an interval above 0`],
  [fileSource, { path: 'in', format: 'text', splitSize: 0 }, '"splitSize" must be a whole number of bytes'],
  [fileSource, { path: 'in', format: 'csv', headerLine: 0 }, '"headerLine" must be a whole number from 1'],
  [fileSource, { path: 'in', format: 'jsonl', schema: {} }, '"schema" must be a schema from zod'],
  [fileSource, { path: 'in', format: 'jsonl', onBadRecord: 'drop' }, `"onBadRecord" must be 'fail', 'skip'`],
  [fileSink, { path: 'out' }, 'fileSink: "format" must be one of'],
  [fileSink, { path: 'out', format: 'csv', delimiter: '"' }, '"delimiter" must be one character'],
  [fileSink, { path: 'out', format: 'csv', columns: ['a', 'a'] }, '"columns" must be an array of names'],
  [fileSink, { path: 'out', format: 'text', escapeFormulas: false }, `only for the format 'csv'`],
  [fileSink, { path: 'out', format: 'parquet' }, '"columns" must be the type of each field'],
  [fileSink, { path: 'out', format: 'parquet', columns: { id: 'lung' } }, "Did you mean 'long'?"],
  [fileSink, { path: 'out', format: 'text', maxFileBytes: '5' }, 'Convert it with Number().'],
  [fileSink, { path: 'out', format: 'text', maxFileAge: 0 }, '"maxFileAge" must be a duration above 0'],
  [fileSink, { path: 'out', format: 'text', folder: 'day' }, `"folder" must be { time: 'event' }`],
  [fileSink, { path: 'out', format: 'text', folder: async () => '' }, '"folder" must not be async'],
  [fileSink, { path: 'out', format: 'text', folder: { time: 'event', pattern: 'yyyy' } }, 'some of {yyyy}'],
  [fileSink, { path: 'out', format: 'text', folder: { time: 'event', pattern: '{ss}' } }, 'some of {yyyy}'],
  [socketSource, { host: '127.0.0.1:9', port: 9 }, '"host" must be a host name'],
  [socketSource, { host: '127.0.0.1', port: 70_000 }, '"port" must be a whole number from 1 to 65535'],
])('%o refuses %j', (connector, options, message) => {
  expect(() => connector(options)).toThrow(InputError);
  expect(() => connector(options)).toThrow(message);
});
