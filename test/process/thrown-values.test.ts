import { runInNewContext } from 'node:vm';
import { afterEach, expect, test, vi } from 'vitest';
import { InputError, messageOf } from '../../src/support/errors.js';
import { toFailure } from '../../src/support/failure.js';
import { SECRET_VARIABLES } from '../../src/support/secrets.js';

afterEach(() => vi.unstubAllEnvs());

const refuse = () => {
  throw new Error('no');
};
const circular = new Error('outer', { cause: new Error('inner') });
Object.assign(circular.cause, { cause: circular });
const revoked = Proxy.revocable({}, {});
revoked.revoke();

test.each(
  [
    [{ code: 42, message: 'over quota' }, 'over quota (code 42)'],
    [{ status: 503, body: { retry: true }, id: 7n }, '{ status: 503, body: {"retry":true}, id: 7 }'],
    [Object.assign(Object.create(null), { a: 1 }), '{ a: 1 }'],
    [[{ a: 1 }], '{ 0: {"a":1} }'],
    ['plain text', 'plain text'],
    ['', 'An empty string was thrown instead of an Error'],
    [null, 'null was thrown instead of an Error'],
    [undefined, 'undefined was thrown instead of an Error'],
    [404, '404 was thrown instead of an Error'],
    [Symbol('odd'), 'Symbol(odd) was thrown instead of an Error'],
    [{}, 'An object with no fields was thrown instead of an Error'],
    [new Response('', { status: 429 }), 'Response { status: 429 }'],
    [new RangeError(), 'RangeError with no message'],
    [runInNewContext('new Error("far", { cause: new Error("away") })'), 'far. Caused by: away'],
    [new AggregateError([new Error('a'), 'b'], 'All failed'), 'All failed: a; b'],
    [
      new TypeError('fetch failed', {
        cause: new AggregateError([new Error('at ::1'), new Error('at 127.0.0.1')]),
      }),
      'fetch failed. Caused by: at ::1; at 127.0.0.1',
    ],
    [new Error('Could not read: gone', { cause: new Error('gone') }), 'Could not read: gone'],
    [new InputError('Create the bucket.', { cause: new Error('NoSuchBucket') }), 'Create the bucket.'],
    [circular, 'outer. Caused by: inner'],
    [
      Object.defineProperty({ id: 1 }, 'message', { get: refuse, enumerable: true }),
      '{ id: 1, message: undefined }',
    ],
    [Object.defineProperty(new Error('kept'), 'cause', { get: refuse }), 'kept'],
  ].map(([thrown, message]) => ({ thrown, message })),
)('a thrown value is shown as: $message', ({ thrown, message }) => {
  expect(toFailure(thrown).message).toBe(message);
});

test('an object that throws on every access is still described', () => {
  expect(messageOf(revoked.proxy)).toBe('An object that cannot be read was thrown');
});

test('the stack has those of the causes, and neither it nor the message has a secret', () => {
  vi.stubEnv(SECRET_VARIABLES, 'PASSWORD').stubEnv('PASSWORD', 'hunter"2');
  const cause = new Error('login as hunter"2', { cause: { password: 'hunter"2' } });
  const { message, stack } = toFailure(new Error('failed', { cause }));
  expect(message).toBe('failed. Caused by: login as [secret]. Caused by: { password: "[secret]" }');
  expect(stack).toContain('Caused by: Error: login as [secret]');
  expect(stack).not.toContain('hunter');
});

test('a long message keeps its root cause', () => {
  const { message } = toFailure(new Error('x'.repeat(5_000), { cause: new Error('disk full') }));
  expect(message).toMatch(/^x+…x+\. Caused by: disk full$/);
  expect(message).toHaveLength(2_000);
});
