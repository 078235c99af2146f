/** What a surveyor hands over: a coloured cloud as PLY and LAS, and lines as DXF, each with its coordinate system. */
import { vec3At, type Vec3 } from '../../geometry/vector.js';
import { plyVertexHeader } from '../trajectory/ply.js';

export interface Cloud {
  /** x, y, z each. */
  points: Float64Array;
  /** Red, green, blue each. */
  colours: Uint8Array;
}

/** What a file's coordinates mean. */
export interface StatedSystem {
  /** One row of ASCII. */
  description: string;
  /** OGC's WKT 1. */
  wkt: string;
  metresPerUnit: number | null;
}

const POINTS_IN_CHUNK = 4096;

/** A record of `size` bytes for each point. */
export function* pointRecords(
  { points, colours }: Cloud,
  size: number,
  write: (record: Buffer, at: number, position: Vec3, colour: Vec3) => void,
): Generator<Uint8Array> {
  for (let first = 0; first < points.length / 3; first += POINTS_IN_CHUNK) {
    const count = Math.min(POINTS_IN_CHUNK, points.length / 3 - first);
    const chunk = Buffer.alloc(count * size);
    for (let k = 0; k < count; k++) write(chunk, k * size, vec3At(points, first + k), vec3At(colours, first + k));
    yield chunk;
  }
}

/** Binary, with doubles. */
export function* formatCloudPly(cloud: Cloud, { description }: StatedSystem): Generator<Uint8Array> {
  const header = [...plyVertexHeader(cloud.points.length / 3, `coordinate system: ${description}`), 'end_header\n'];
  yield Buffer.from(header.join('\n').replace('format ascii', 'format binary_little_endian'));
  yield* pointRecords(cloud, 27, (record, at, position, colour) => {
    position.forEach((value, axis) => record.writeDoubleLE(value, at + 8 * axis));
    record.set(colour, at + 24);
  });
}
