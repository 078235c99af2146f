/**
 * Some webcams and phones write JPEGs that break the standard and yet hold every pixel: with no end marker, with zeros
 * for a sequential scan's parameters, or with padding before restart markers. A decoder warns of these as it does of
 * damage. So they are put right here, and the result must still decode with no warning.
 */
import { readBaselineHeader } from './jpeg-header.js';
import { isFrameMarker, Marker, markerSegments, wordAt } from './jpeg-markers.js';

const FIRST_RESTART = 0xd0;
const END = Buffer.from([0xff, 0xd9]);
const WHOLE_SPECTRUM = [0, 63, 0];
/** An encoder may flush its bit buffer, of up to 64 bits, whole. Anything longer is padding only if it is uniform. */
const MOST_STRAY_BYTES = 8;
/** Coded data may end in a stuffed zero and a byte of zeros. More would decode too, and hide a cut. */
const MOST_FINAL_ZEROS = 2;

/** The next marker's last 0xff, or the length. */
function nextMarker(bytes: Uint8Array, from: number): number {
  let at = bytes.indexOf(0xff, from);
  while (at >= 0 && (bytes[at + 1] === 0 || bytes[at + 1] === 0xff)) at = bytes.indexOf(0xff, at + 1);
  return at < 0 || at + 1 === bytes.length ? bytes.length : at;
}

/** A copy with valid scan headers and an end. Null unless its scans cover every coefficient to its last bit. */
function withWholeScans(jpeg: Buffer): Buffer | null {
  const segments = [...markerSegments(jpeg)];
  const frame = segments.find(({ marker }) => isFrameMarker(marker));
  if (!frame || segments.at(-1)!.marker !== Marker.scan) return null;
  const bytes = Buffer.from(jpeg);
  let [at, lacking] = [segments.at(-1)!.start, 64 * frame.body[5]];
  while (at < bytes.length && bytes[at + 1] !== END[1]) {
    const end = at + 2 + (bytes[at + 1] >> 3 === FIRST_RESTART >> 3 ? 0 : wordAt(bytes, at + 2));
    if (end > bytes.length) return null;
    if (bytes[at + 1] === Marker.scan) {
      if (frame.marker !== Marker.progressiveFrame) bytes.set(WHOLE_SPECTRUM, end - 3);
      const [first, last, bits] = bytes.subarray(end - 3, end);
      if ((bits & 15) === 0) lacking -= bytes[at + 4] * (last - first + 1);
    }
    at = nextMarker(bytes, end);
  }
  if (lacking !== 0) return null;
  if (at === bytes.length) at = Math.min(at, bytes.findLastIndex((byte) => byte !== 0) + 1 + MOST_FINAL_ZEROS);
  return Buffer.concat([bytes.subarray(0, at), END]);
}

/** How many bytes these blocks take at the start of `data`; undefined if it does not hold them. */
function codedLength(
  data: Uint8Array,
  blocks: { dc: Uint8Array; ac: Uint8Array }[],
  units: number,
): number | undefined {
  let [at, byte, bitsLeft] = [0, 0, 0];
  const bit = (): number => {
    if (bitsLeft === 0) {
      byte = data[at];
      at += byte === 0xff ? 2 : 1;
      bitsLeft = 8;
    }
    return (byte >> --bitsLeft) & 1;
  };
  /** Passes over the value's bits too. A table is 16 counts and then the symbols. */
  const symbol = (table: Uint8Array): number => {
    for (let length = 0, code = 0, index = 16; length < 16; code -= table[length], index += table[length++]) {
      code = 2 * code + bit();
      if (code >= table[length]) continue;
      for (let size = table[index + code] & 15; size > 0; size--) bit();
      return table[index + code];
    }
    return NaN;
  };
  for (let unit = 0; unit < units; unit++)
    for (const { dc, ac } of blocks) {
      let last = symbol(dc);
      for (let index = 1; index < 64 && !Number.isNaN(last); index += (last >> 4) + 1) if (!(last = symbol(ac))) break;
      if (Number.isNaN(last) || at > data.length) return undefined;
    }
  return at;
}

/** Null unless it is baseline, and what follows each restart interval's blocks is padding. */
function withoutPadding(jpeg: Buffer): Buffer | null {
  const header = readBaselineHeader(jpeg);
  if (!header) return null;
  const { width, height, channels, interval, scan } = header;
  const blocks = channels.flatMap((channel) => Array.from({ length: channel.across * channel.down }, () => channel));
  let left = Math.ceil(width / (8 * channels[0].across)) * Math.ceil(height / (8 * channels[0].down));
  const pieces: Uint8Array[] = [jpeg.subarray(0, jpeg.length - scan.length)];
  for (let from = 0; left > 0; left -= interval || left) {
    const to = nextMarker(scan, from);
    const length = codedLength(scan.subarray(from, to), blocks, Math.min(interval || left, left));
    if (length === undefined) return null;
    const stray = scan.subarray(from + length, to);
    if (stray.length > MOST_STRAY_BYTES && stray.some((byte) => byte !== stray[0])) return null;
    pieces.push(scan.subarray(from, from + length), scan.subarray(to, to + 2));
    from = to + 2;
  }
  return Buffer.concat([...pieces.slice(0, -1), END]);
}

/** Zeros after an end marker do not count. */
export function endsInZeros(bytes: Buffer): boolean {
  return bytes.at(-1) === 0 && wordAt(bytes, bytes.findLastIndex((byte) => byte !== 0) - 1) !== wordAt(END, 0);
}

/** The same picture as a regular JPEG. Null for another format, and for a file that lacks a scan. */
export function mendJpeg(jpeg: Buffer): Buffer | null {
  const whole = withWholeScans(jpeg);
  return whole && (withoutPadding(whole) ?? whole);
}
