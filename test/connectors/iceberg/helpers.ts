import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import type { SinkWriter } from '../../../src/api/sink.js';
import { icebergSink, type IcebergSinkOptions } from '../../../src/connectors/iceberg/index.js';
import { tempFolder } from '../../support/cli.js';
import { contextOf } from '../helpers.js';

export interface Call {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: string;
}

/** Text is sent as it is, and anything else as JSON. `hang up` closes the connection. */
export type Reply = [status: number, body?: unknown, headers?: Record<string, string>] | 'hang up';

/** A server on loopback that lasts for one test. */
export async function serve(reply: (call: Call) => Reply | Promise<Reply>) {
  const calls: Call[] = [];
  const respond = async (request: IncomingMessage, response: ServerResponse) => {
    const { method, url, headers } = request;
    const call = { method: method!, url: url!, headers, body: await text(request) };
    calls.push(call);
    const answer = await reply(call);
    if (answer === 'hang up') return void request.socket.destroy();
    const [status, body = {}, sent] = answer;
    response.writeHead(status, sent).end(typeof body === 'string' ? body : JSON.stringify(body));
  };
  const server = createServer((request, response) => void respond(request, response));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
  });
  return { uri: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, calls };
}

/**
 * Plays the runtime for one job with one subtask. Each commit is made by a new JobManager. A second job with the
 * same id plays a copy of the storage path.
 */
export function jobWriting(options: IcebergSinkOptions, jobId = randomBytes(16).toString('hex')) {
  const warnings: string[] = [];
  const context = {
    ...contextOf({ jobId, warn: (message) => warnings.push(message) }),
    stagingPath: tempFolder(),
  };
  let lastCheckpointId = 0;

  const open = async () => icebergSink(options).open(context as never);
  async function checkpoint(writer: SinkWriter<object>, records: object[]) {
    await writer.write(records);
    const checkpointId = ++lastCheckpointId;
    const pending: any[] = JSON.parse(JSON.stringify(await writer.prepare!(checkpointId)));
    const commit = async (catalog = options.catalog) =>
      icebergSink({ ...options, catalog }).commit!(pending, { ...context, checkpointId });
    return { pending, commit };
  }
  async function prepare(records: object[]) {
    const writer = await open();
    const prepared = await checkpoint(writer, records);
    await writer.close!();
    return prepared;
  }
  return {
    table: options.table,
    jobId,
    markerProperty: `streamjob.committed.${jobId}.${context.uid}`,
    warnings,
    open,
    checkpoint,
    prepare,
    append: async (records: object[]) => (await prepare(records)).commit(),
  };
}

/** An empty table with the columns `id` and `text`, partitioned by `id`. */
export function tableMetadata(changes: object = {}) {
  const fields = [
    { id: 1, name: 'id', required: true, type: 'int' },
    { id: 2, name: 'text', required: false, type: 'string' },
  ];
  const byId = { 'source-id': 1, 'field-id': 1000, name: 'id', transform: 'identity' };
  return {
    'format-version': 2,
    'table-uuid': 'table-uuid',
    location: 'nowhere',
    'last-sequence-number': 0,
    'current-schema-id': 0,
    schemas: [{ type: 'struct', 'schema-id': 0, fields }],
    'default-spec-id': 0,
    'partition-specs': [{ 'spec-id': 0, fields: [byId] }],
    ...changes,
  };
}
