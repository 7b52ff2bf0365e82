import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished, test } from 'vitest';
import { runCli, tempFolder } from '../support/cli.js';
import { expectRefusal, GREETER, jobFile, resourceFile } from './helpers.js';

const FILES = {
  'job.ts': GREETER,
  'broken.ts': jobFile('env.from(elements([1]).print();'),
  'latin.ts': Buffer.from(GREETER.replace('hello', 'olá'), 'latin1'),
  'empty.ts': 'export const answer = 42;',
  'typo.yaml': resourceFile('job: { entry: job.ts }', 'checkpoints:', '  intervall: 5s'),
  'duration.yaml': resourceFile('job: { entry: job.ts }', 'restart: { delay: soon }'),
  'lost.yaml': resourceFile('job: { entry: lost.ts }'),
};

function run(args: string, env = {}) {
  return runCli(['run', '--port', '0', ...args.split(' ')], { cwd: tempFolder(FILES), env });
}

/** Answers every request with this S3 error, and gives its port. */
async function refusingServer(status: number, code: string) {
  const server = createServer((request, response) => {
    request.resume();
    response.writeHead(status).end(`<Error><Code>${code}</Code><Message>No.</Message></Error>`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

test.each([
  ['typo.yaml', /typo.yaml:7: Unknown field checkpoints.intervall. Did you mean checkpoints.interval\?/],
  ['duration.yaml', /duration.yaml:6: restart.delay must be a duration .* but is "soon"/],
  ['lost.yaml', /lost.yaml:5: .*lost.ts does not exist/],
  ['job.ts --set checkpoint.interval=1s', /--set: Unknown field checkpoint. Did you mean checkpoints\?/],
  ['job.ts --parallelism many', /--parallelism: parallelism must be a whole number/],
  ['job.ts --paralelism 2', /unknown option '--paralelism'/],
  ['job.ts --param who', /Write a name, then "=", then the value/],
  ['job.ts', /parameter.*who/i],
  ['nowhere.ts', /nowhere.ts does not exist/],
  ['broken.ts', /broken.ts:3/],
  ['latin.ts', /latin.ts:3: This is not UTF-8 text/],
  ['empty.ts', /export default/],
])('run %s', async (args, message) => {
  expectRefusal(await run(args), message);
});

test('a busy port', async () => {
  const port = await refusingServer(404, 'NotFound');
  expectRefusal(
    await run(`job.ts --param who=me --port ${port}`),
    new RegExp(`Port ${port} is in use.*--port 0`),
  );
});

test.each([
  ['a missing bucket', 404, 'NoSuchBucket', /bucket.*absent/],
  ['wrong keys', 403, 'InvalidAccessKeyId', /AWS_ACCESS_KEY_ID/],
])('%s', async (_, status, code, message) => {
  const endpoint = `--set storage.s3.endpoint=http://127.0.0.1:${await refusingServer(status, code)}`;
  const env = { AWS_ACCESS_KEY_ID: 'some', AWS_SECRET_ACCESS_KEY: 'keys' };
  expectRefusal(await run(`job.ts --param who=me --storage s3://absent/state ${endpoint}`, env), message);
  expectRefusal(await runCli(['snapshots', 's3://absent/state', ...endpoint.split(' ')], { env }), message);
});
