import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { proveAsClient } from '../../src/network/handshake.js';
import { listen } from '../../src/network/listen.js';
import { createPeerServer } from '../../src/network/peers.js';
import { controlConnection } from '../../src/runtime/control/connection.js';
import { frameHeader } from '../../src/runtime/control/frames.js';

async function startEcho() {
  const heard = [];
  const server = createPeerServer({ token: 'right' }, (socket) => {
    const connection = controlConnection(socket);
    connection.onMessage((message) => {
      heard.push(message);
      connection.send(message);
    });
  });
  const port = await listen(server, { host: '127.0.0.1', port: 0 });
  onTestFinished(() => void server.close());
  const open = () => {
    const socket = connect({ host: '127.0.0.1', port });
    onTestFinished(() => void socket.destroy());
    socket.on('error', () => {});
    return socket;
  };
  return { open, heard };
}

async function echoOf(socket, message) {
  await proveAsClient(socket, 'right');
  const connection = controlConnection(socket);
  connection.send(message);
  return new Promise((resolve) => connection.onMessage(resolve));
}

test('a client notices a server with another token', async () => {
  const { open } = await startEcho();
  await expect(proveAsClient(open(), 'wrong')).rejects.toThrow("does not have this job's token");
});

test('a connection without the token is closed unheard, and the token never travels', async () => {
  const { open, heard } = await startEcho();
  const socket = open();
  let answer = '';
  socket.on('data', (chunk) => (answer += chunk.toString('latin1')));
  socket.write(Buffer.alloc(200));
  await once(socket, 'close');
  expect(answer).toHaveLength(48);
  expect(answer).not.toContain('right');
  expect(heard).toEqual([]);
});

test.each([
  ['an unknown encoding', Buffer.concat([frameHeader(2), Buffer.from([9, 9])])],
  ['an overlong frame', Buffer.from([255, 255, 255, 255])],
])('%s closes that connection and no other', async (_name, bytes) => {
  const { open } = await startEcho();
  const [bad, good] = [open(), open()];
  await proveAsClient(bad, 'right');
  bad.resume().write(bytes);
  await once(bad, 'close');
  expect(await echoOf(good, { still: 'here' })).toEqual({ still: 'here' });
});
