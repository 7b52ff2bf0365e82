// Runs the job against a server that sends lines.txt within one window, and hangs up after it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const WINDOW_MS = 5_000;

/** @param {string} path */
const beside = (path) => fileURLToPath(new URL(path, import.meta.url));

/** @param {import('node:net').Socket} socket */
async function talk(socket) {
  await sleep(WINDOW_MS - (Date.now() % WINDOW_MS));
  socket.write(readFileSync(beside('lines.txt')));
  // A window that is open when the input ends gives no result.
  await sleep(WINDOW_MS + 1_500);
  socket.end();
}

const server = createServer((socket) => void talk(socket)).listen(0, '127.0.0.1');
await once(server, 'listening');
const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());

const run = ['run', beside('local.yaml'), `--param=port=${port}`, ...process.argv.slice(2)];
const job = spawn(process.execPath, [beside('../../dist/cli.js'), ...run], { stdio: 'inherit' });
const [code] = await once(job, 'exit');
process.exit(code);
