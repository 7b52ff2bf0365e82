import type { MessageFormat } from '../../../src/connectors/kafka/formats/format.js';

/** A record's schema from its fields: each a type, or `{ field: { type, default } }` for more. */
export function recordOf(fields: Record<string, any>, name = 'Row') {
  return {
    type: 'record',
    name,
    fields: Object.entries(fields).map(([key, type]) => ({ name: key, ...(type.field ?? { type }) })),
  };
}

export function framed(id: number, ...body: number[]): Buffer {
  const message = Buffer.from([0, 0, 0, 0, 0, ...body]);
  message.writeUInt32BE(id, 1);
  return message;
}

export async function encodeAll(format: MessageFormat<unknown>, records: unknown[], topic = 'orders', warn?) {
  const encoder = format.encoder(topic, { warn });
  await encoder.prepare();
  return records.map((record) => encoder.encode(record));
}

/** A bad record becomes `{ bad: problem }`. */
export async function decodeAll(format: MessageFormat<unknown>, messages: Buffer[], warn?) {
  const decoder = format.decoder('orders', { warn });
  await decoder.prepare(messages);
  return messages.map((message) => {
    try {
      return decoder.decode(message);
    } catch (error) {
      return { bad: error.message };
    }
  });
}
