import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** The payloads of one of the samples that gopro-telemetry ships. */
export function payloadsOf(name) {
  const raw = readFileSync(createRequire(import.meta.url).resolve(`gopro-telemetry/samples/${name}.raw`));
  const payloads = [];
  for (let at = 0; at < raw.length; at += payloads.at(-1).length)
    payloads.push(raw.subarray(at, at + 8 + Math.ceil((raw[at + 5] * raw.readUInt16BE(at + 6)) / 4) * 4));
  return payloads;
}

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer).swap32();
function box(type, ...parts) {
  const body = Buffer.concat(parts);
  return Buffer.concat([words(8 + body.length), Buffer.from(type), body]);
}

/** An MP4 file with only a telemetry track. Its first chunk holds two payloads, and each later one holds one. */
export function telemetryMp4(payloads, milliseconds) {
  const head = box('ftyp', Buffer.from('mp41'), words(0));
  let at = head.length + 8;
  const starts = payloads.map(({ length }) => (at += length) - length).toSpliced(1, 1);
  const tables = [
    box('stsd', words(0, 1), box('gpmd', words(0, 1, 0))),
    box('stts', words(0, 1, payloads.length, milliseconds)),
    box('stsc', words(0, 2, 1, 2, 1, 2, 1, 1)),
    box('stsz', words(0, 0, payloads.length, ...payloads.map(({ length }) => length))),
    box('stco', words(0, starts.length, ...starts)),
  ];
  const header = box('mdhd', words(0, 0, 0, 1000, milliseconds * payloads.length, 0));
  const track = box('trak', box('mdia', header, box('minf', box('stbl', ...tables))));
  return Buffer.concat([head, box('mdat', ...payloads), box('moov', track)]);
}
