// Binary, because COLMAP's text reader cuts an image's name at its first space.
import { CAMERA_MODELS } from '../../geometry/camera/camera-models.js';
import { onDisk } from '../../io/file-names.js';
import type { ColmapModel, Records } from './model.js';

const UNKNOWN_ERROR = -1;

function packed<T>(size: number, values: readonly T[], write: (bytes: Buffer, value: T, at: number) => void): Buffer {
  const bytes = Buffer.allocUnsafe(size * values.length).fill(0);
  values.forEach((value, index) => write(bytes, value, size * index));
  return bytes;
}

const u32 = (...values: number[]): Buffer => packed(4, values, (bytes, value, at) => bytes.writeUInt32LE(value, at));
const u64 = (value: number): Buffer => u32(value % 2 ** 32, Math.floor(value / 2 ** 32));
const f64 = (...values: number[]): Buffer => packed(8, values, (bytes, value, at) => bytes.writeDoubleLE(value, at));

const CHUNK_BYTES = 1 << 16;

/** A count, then the records, in chunks. */
function* table<T>(records: Records<T>, fields: (record: T, index: number) => Buffer[]): Generator<Uint8Array> {
  let [chunk, bytes, index] = [[u64(records.length)], 0, 0];
  for (const record of records) {
    for (const field of fields(record, index++)) {
      chunk.push(field);
      bytes += field.length;
    }
    if (bytes < CHUNK_BYTES) continue;
    yield Buffer.concat(chunk);
    [chunk, bytes] = [[], 0];
  }
  yield Buffer.concat(chunk);
}

/** A count, then items of `size` bytes. */
function list<T>(items: readonly T[], size: number, write: (bytes: Buffer, item: T, at: number) => void): Buffer[] {
  return [u64(items.length), packed(size, items, write)];
}

/** The contents of the model's three files, by name. */
export function formatColmapBinary({ cameras, images, points }: ColmapModel): Record<string, Iterable<Uint8Array>> {
  return {
    'cameras.bin': table(cameras, ({ model, width, height, params }, index) => [
      u32(index + 1, CAMERA_MODELS[model].colmapId!),
      u64(width),
      u64(height),
      f64(...params),
    ]),
    'images.bin': table(images, ({ name, cameraId, cameraFromWorld, keypoints }, index) => [
      u32(index + 1),
      f64(...cameraFromWorld.quaternionWxyz, ...cameraFromWorld.translation),
      u32(cameraId),
      Buffer.from(onDisk(`${name.replaceAll('\0', '\uFFFD')}\0`)),
      ...list(keypoints, 24, (bytes, { pixel, pointId }, at) => {
        bytes.writeDoubleLE(pixel[0], at);
        bytes.writeDoubleLE(pixel[1], at + 8);
        bytes.writeUIntLE(pointId, at + 16, 6);
      }),
    ]),
    'points3D.bin': table(points, ({ id, position, colour, errorSum, track }) => {
      const error = errorSum / track.length;
      return [
        u64(id),
        f64(...position),
        Buffer.from(colour),
        f64(Number.isNaN(error) ? UNKNOWN_ERROR : error),
        ...list(track, 8, (bytes, { imageId, keypoint }, at) => {
          bytes.writeUInt32LE(imageId, at);
          bytes.writeUInt32LE(keypoint, at + 4);
        }),
      ];
    }),
  };
}
