import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expectRefusal, GREETER, jobFile, resourceFile } from './helpers.js';
import { test, type Project } from './project.js';

const FILES = {
  'job.ts': GREETER,
  'broken.ts': jobFile('env.from(elements([1]).print();'),
  'latin.ts': Buffer.from(GREETER.replace('hello', 'olá'), 'latin1'),
  'empty.ts': 'export const answer = 42;',
  'typo.yaml': resourceFile('job: { entry: job.ts }', 'checkpoints:', '  intervall: 5s'),
  'duration.yaml': resourceFile('job: { entry: job.ts }', 'restart: { delay: soon }'),
  'lost.yaml': resourceFile('job: { entry: lost.ts }'),
};

function run(project: Project, args: string, env = {}) {
  return project.write(FILES).run(`run --port 0 ${args}`, { env });
}

/** Starts a server that responds to every request with this S3 error, and returns its port. */
async function refusingServer(project: Project, status: number, code: string) {
  const server = createServer((request, response) => {
    request.resume();
    response.writeHead(status).end(`<Error><Code>${code}</Code><Message>No.</Message></Error>`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  project.onFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

test.for([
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
  ['job.ts --param who=me --from-savepoint lost', /lost/],
] as const)('run %s', async ([args, message], { project }) => {
  expectRefusal(await run(project, args), message);
});

test('a busy port', async ({ project }) => {
  const port = await refusingServer(project, 404, 'NotFound');
  expectRefusal(
    await run(project, `job.ts --param who=me --port ${port}`),
    new RegExp(`Port ${port} is in use.*--port 0`),
  );
});

test.for([
  ['a missing bucket', 404, 'NoSuchBucket', /bucket.*absent/],
  ['wrong keys', 403, 'InvalidAccessKeyId', /AWS_ACCESS_KEY_ID/],
] as const)('%s', async ([, status, code, message], { project }) => {
  const endpoint = `--set storage.s3.endpoint=http://127.0.0.1:${await refusingServer(project, status, code)}`;
  const env = { AWS_ACCESS_KEY_ID: 'some', AWS_SECRET_ACCESS_KEY: 'keys' };
  expectRefusal(
    await run(project, `job.ts --param who=me --storage s3://absent/state ${endpoint}`, env),
    message,
  );
  expectRefusal(await project.run(`snapshots s3://absent/state ${endpoint}`, { env }), message);
});

test.for([
  ['stop --url ftp://127.0.0.1', /--url must be/],
  ['stop orders --url http://127.0.0.1:1', /either a job's name or --url/],
  ['cancel --namespace team', /Name the job/],
  ['savepoint http://127.0.0.1:1', /goes after --url/],
  ['savepoint orders', /No Kubernetes cluster is configured/],
] as const)('%s', async ([command, message], { project }) => {
  expectRefusal(await project.write({ kubeconfig: 'apiVersion: v1\nkind: Config\n' }).run(command), message);
});

test('a server that is no JobManager', async ({ project }) => {
  const port = await refusingServer(project, 404, 'NotFound');
  expectRefusal(await project.run(`stop --url 127.0.0.1:${port}`), /No job responds at http:.*404/);
});
