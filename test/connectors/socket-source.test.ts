import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { socketSource } from '../../src/connectors/index.js';
import { InputError } from '../../src/support/errors.js';
import { contextOf, readAll, splitsOf } from './helpers.js';

async function serve(onConnection: (socket: Socket) => void) {
  const server = createServer(onConnection);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address() as AddressInfo;
  return { server, port, source: socketSource({ host: '127.0.0.1', port }) };
}

test('reads lines until the server closes', async () => {
  const { source } = await serve((socket) => socket.end('one\r\n\ntwö'));
  expect(await readAll(source)).toEqual(['one', '', 'twö']);
});

test('hands on a line at once, and closing ends a read that waits', async () => {
  let closed: Promise<unknown> | undefined;
  const { source } = await serve((socket) => {
    closed = once(socket.resume(), 'close');
    socket.write('whole\nhalf');
  });
  const reader = await source.open(contextOf());
  const batches = (reader.read((await splitsOf(source))[0]!) as AsyncIterable<any>)[Symbol.asyncIterator]();
  expect((await batches.next()).value.records).toEqual(['whole']);

  const waiting = batches.next();
  await reader.close!();
  await expect(waiting).rejects.toThrow('aborted');
  await closed;
});

test('names an address where nothing listens, as an error that a restart may mend', async () => {
  const { server, port, source } = await serve(() => {});
  await once(server.close(), 'close');
  const error = await readAll(source).catch((error) => error);
  expect(error).not.toBeInstanceOf(InputError);
  expect(error.message).toContain(`Could not read from 127.0.0.1:${port}`);
});
