/** An indexed MCAP file of JSON messages in Foxglove's schemas, a chunk at a time. Format: https://mcap.dev/spec */
import { loadPackage } from '../../io/load-package.js';
import { EXPORT_OPTIONS } from '../options.js';

type Schemas = typeof import('@foxglove/schemas/jsonschema.js');

export interface Message {
  topic: string;
  schema: keyof Schemas;
  /** Nanoseconds. */
  time: bigint;
  body: object;
}

const encoded = (value: unknown): Uint8Array => Buffer.from(JSON.stringify(value));

export async function* formatContainer(messages: Iterable<Message>): AsyncGenerator<Uint8Array> {
  const { McapWriter } = loadPackage<typeof import('@mcap/core')>('@mcap/core');
  const schemas = loadPackage<Schemas>('@foxglove/schemas/jsonschema');
  const written: Uint8Array[] = [];
  let position = 0n;
  const write = async (bytes: Uint8Array): Promise<void> => {
    written.push(new Uint8Array(bytes));
    position += BigInt(bytes.length);
  };
  const writer = new McapWriter({
    writable: { write, position: () => position },
    chunkSize: EXPORT_OPTIONS.chunkBytes,
  });
  const schemaIds: Partial<Record<keyof Schemas, number>> = {};
  const channels: Record<string, { id: number; count: number }> = {};
  await writer.start({ profile: '', library: 'rigpath' });
  for (const { topic, schema, time, body } of messages) {
    const schemaId = (schemaIds[schema] ??= await writer.registerSchema({
      name: `foxglove.${schema}`,
      encoding: 'jsonschema',
      data: encoded(schemas[schema]),
    }));
    const channel = (channels[topic] ??= {
      id: await writer.registerChannel({ schemaId, topic, messageEncoding: 'json', metadata: new Map() }),
      count: 0,
    });
    const message = { channelId: channel.id, sequence: channel.count++, logTime: time, publishTime: time };
    await writer.addMessage({ ...message, data: encoded(body) });
    yield* written.splice(0);
  }
  await writer.end();
  yield* written;
}
