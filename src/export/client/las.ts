// ASPRS LAS 1.4 with point format 7, which has colours and states its coordinate system as WKT.
import { pointRecords, type Cloud, type StatedSystem } from './cloud.js';

const BYTES = { header: 375, recordHeader: 54, point: 36 };
/** Places in the public header. The legacy counts stay 0, as they must for this point format. */
const HEADER = {
  globalEncoding: 6,
  version: 24,
  system: 26,
  software: 58,
  day: 90,
  year: 92,
  headerBytes: 94,
  pointsAt: 96,
  records: 100,
  pointFormat: 104,
  pointBytes: 105,
  scales: 131,
  offsets: 155,
  bounds: 179,
  points: 247,
  firstReturns: 255,
};
const POINT = { returns: 14, colour: 30 };
/** Of the global encoding: the return numbers are synthetic, and the coordinate system is WKT. */
const ENCODING = (1 << 3) | (1 << 4);
const FIRST_OF_ONE_RETURN = 0x11;
const FINEST_EXPONENT = -9;
const DAY_MILLISECONDS = 86_400_000;

/** Coordinates are 32-bit counts of a step from an offset. The step is the finest power of ten that spans the cloud. */
function gridOf(points: Float64Array): { step: number; axes: { offset: number; least: number; most: number }[] } {
  const axes = [0, 1, 2].map((axis) => {
    let [least, most] = [points[axis] ?? 0, points[axis] ?? 0];
    for (let at = axis; at < points.length; at += 3)
      [least, most] = [Math.min(least, points[at]), Math.max(most, points[at])];
    return { offset: Math.round((least + most) / 2), least, most };
  });
  const reach = Math.max(...axes.flatMap(({ offset, least, most }) => [most - offset, offset - least]));
  return { step: Number(`1e${Math.max(FINEST_EXPONENT, Math.ceil(Math.log10(reach / (2 ** 31 - 1))))}`), axes };
}

function wktRecord(wkt: string): Buffer {
  const [header, text] = [Buffer.alloc(BYTES.recordHeader), Buffer.from(`${wkt}\0`)];
  header.write('LASF_Projection', 2);
  header.writeUInt16LE(2112, 18);
  header.writeUInt16LE(text.length, 20);
  header.write('OGC coordinate system WKT', 22);
  return Buffer.concat([header, text]);
}

export function* formatLas(cloud: Cloud, { wkt }: StatedSystem, date = new Date()): Generator<Uint8Array> {
  const { step, axes } = gridOf(cloud.points);
  const stepsOf = (value: number, axis: number): number => Math.round((value - axes[axis].offset) / step);
  const [header, record] = [Buffer.alloc(BYTES.header), wktRecord(wkt)];
  const year = date.getUTCFullYear();
  header.write('LASF');
  header.writeUInt16LE(ENCODING, HEADER.globalEncoding);
  header.set([1, 4], HEADER.version);
  header.write('OTHER', HEADER.system);
  header.write('rigpath', HEADER.software);
  header.writeUInt16LE(1 + Math.floor((date.getTime() - Date.UTC(year, 0)) / DAY_MILLISECONDS), HEADER.day);
  header.writeUInt16LE(year, HEADER.year);
  header.writeUInt16LE(BYTES.header, HEADER.headerBytes);
  header.writeUInt32LE(BYTES.header + record.length, HEADER.pointsAt);
  header.writeUInt32LE(1, HEADER.records);
  header.writeUInt8(7, HEADER.pointFormat);
  header.writeUInt16LE(BYTES.point, HEADER.pointBytes);
  axes.forEach(({ offset, least, most }, axis) => {
    header.writeDoubleLE(step, HEADER.scales + 8 * axis);
    header.writeDoubleLE(offset, HEADER.offsets + 8 * axis);
    [most, least].forEach((bound, k) =>
      header.writeDoubleLE(stepsOf(bound, axis) * step + offset, HEADER.bounds + 16 * axis + 8 * k),
    );
  });
  for (const at of [HEADER.points, HEADER.firstReturns]) header.writeBigUInt64LE(BigInt(cloud.points.length / 3), at);
  yield Buffer.concat([header, record]);
  yield* pointRecords(cloud, BYTES.point, (point, at, position, colour) => {
    position.forEach((value, axis) => point.writeInt32LE(stepsOf(value, axis), at + 4 * axis));
    point[at + POINT.returns] = FIRST_OF_ONE_RETURN;
    // Colours fill 16 bits.
    colour.forEach((value, channel) => point.writeUInt16LE(257 * value, at + POINT.colour + 2 * channel));
  });
}
