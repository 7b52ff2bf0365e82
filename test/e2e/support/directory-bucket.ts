// This proxy in front of MinIO adds what AWS documents for directory buckets. It requires a session, rejects
// some listings, returns the others unordered, and has ETags that are not MD5 hashes.
import { once } from 'node:events';
import { createServer, request as forward, type IncomingMessage, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import { CreateBucketCommand, PutBucketPolicyCommand } from '@aws-sdk/client-s3';
import { listen } from '../../../src/network/listen.js';
import { s3Endpoint } from '../../support/s3.js';
import { adminClient } from './minio.js';

export const DIRECTORY_BUCKET = 'jobs--use1-az4--x-s3';
const TOKEN = 'session-token';

/** MinIO has the bucket under a plain name, for which the SDK requests no session. */
export const inMinio = (name: string) => name.replace(DIRECTORY_BUCKET, 'jobs');

export async function serveDirectoryBucket() {
  const Bucket = inMinio(DIRECTORY_BUCKET);
  await adminClient().send(new CreateBucketCommand({ Bucket }));
  // MinIO cannot check a session's signature, so the requests are forwarded without one.
  const Resource = [`arn:aws:s3:::${Bucket}`, `arn:aws:s3:::${Bucket}/*`];
  const Statement = [{ Effect: 'Allow', Principal: '*', Action: 's3:*', Resource }];
  const Policy = JSON.stringify({ Version: '2012-10-17', Statement });
  await adminClient().send(new PutBucketPolicyCommand({ Bucket, Policy }));

  const server = createServer(
    (request, response) => void answer(request, response).catch(() => response.destroy()),
  );
  const port = await listen(server, { host: '127.0.0.1', port: 0 });
  return { endpoint: `http://127.0.0.1:${port}`, close: () => server.close().closeAllConnections() };
}

async function answer(request: IncomingMessage, response: ServerResponse) {
  // With an IP address as the endpoint, the SDK puts two slashes after such a bucket's name.
  const url = new URL(request.url!.replace(/\/\/\?/, '/?'), s3Endpoint());
  const query = url.searchParams;
  if (query.has('session')) return response.end(sessionXml());
  const isListing = request.method === 'GET' && (query.has('list-type') || query.has('uploads'));
  const problem = isListing ? problemOfListing(query) : undefined;
  const { authorization: _, host: _host, 'x-amz-s3session-token': token, ...headers } = request.headers;
  if (problem || (token !== TOKEN && !headers['x-amz-copy-source'])) {
    request.resume();
    const error = `<Error><Code>InvalidRequest</Code><Message>${problem ?? 'No session'}</Message></Error>`;
    return response.writeHead(400).end(error);
  }

  // MinIO lists uploads only with no prefix, and the store knows that by a header that is dropped below.
  const prefix = query.get('prefix') ?? '';
  const path = inMinio(
    isListing && query.has('uploads') ? `${url.pathname}?uploads` : url.pathname + url.search,
  );
  if (headers['x-amz-copy-source'])
    headers['x-amz-copy-source'] = inMinio(String(headers['x-amz-copy-source']));
  const sent = request.pipe(forward(s3Endpoint(), { method: request.method, path, headers }));
  const [upstream] = (await once(sent, 'response')) as [IncomingMessage];
  const { server: _server, ...answered } = upstream.headers;
  if (answered.etag && !query.has('uploadId')) answered.etag = answered.etag.replace(/^"/, '"x');
  if (!isListing) return upstream.pipe(response.writeHead(upstream.statusCode!, answered));
  return response
    .writeHead(upstream.statusCode!)
    .end(shuffled(await text(upstream), query.has('uploads') ? prefix : ''));
}

function problemOfListing(query: URLSearchParams) {
  if (query.has('start-after') || query.has('upload-id-marker')) return 'The parameter is not supported';
  return /(^|\/)$/.test(query.get('prefix') ?? '') ? undefined : 'The prefix must end in a delimiter';
}

function shuffled(xml: string, prefix: string) {
  const entry = /<(Contents|Upload)>.*?<\/\1>/gs;
  const entries = (xml.match(entry) ?? [])
    .filter((it) => it.includes(`<Key>${prefix}`))
    .map((it) => it.replace('<ETag>&#34;', '$&x'))
    .sort((a, b) => crc32(a) - crc32(b));
  return xml.replace(entry, () => entries.pop() ?? '');
}

function sessionXml() {
  const expiration = new Date(Date.now() + 300_000).toISOString();
  return `<CreateSessionResult><Credentials><AccessKeyId>id</AccessKeyId><SecretAccessKey>key</SecretAccessKey>
    <SessionToken>${TOKEN}</SessionToken><Expiration>${expiration}</Expiration></Credentials></CreateSessionResult>`;
}
