import { CAMERA_MODEL_NAMES, CAMERA_MODELS } from '../../geometry/camera/camera-models.js';
import { withFile } from '../../io/binary-file.js';
import { readRecords, type BinaryReader } from '../../io/binary.js';
import type { PointMap } from '../sparse-map.js';
import { ColmapModel, type ColmapFiles } from './colmap-model.js';

const LEAST_BYTES = { camera: 40, point: 51, trackElement: 8, image: 73, keypoint: 24 };
/** All bits set, as `u64` rounds it. */
const NO_POINT = 2 ** 64;

const doubles = (reader: BinaryReader, length: number): number[] => Array.from({ length }, () => reader.f64());

function readCamera(reader: BinaryReader, model: ColmapModel): void {
  const id = reader.u32();
  const modelId = reader.u32();
  const name = CAMERA_MODEL_NAMES.find((known) => CAMERA_MODELS[known].colmapId === modelId);
  if (name === undefined) {
    throw reader.error(`camera model ${modelId} is unknown`, 'Export the model as text with "colmap model_converter".');
  }
  const paramCount = CAMERA_MODELS[name].paramNames.length;
  const camera = { model: name, width: reader.u64(), height: reader.u64(), params: doubles(reader, paramCount) };
  model.addCamera(id, camera, (problem) => reader.error(problem));
}

function readPoint(reader: BinaryReader, model: ColmapModel): void {
  const id = reader.u64();
  const values = [reader.f64(), reader.f64(), reader.f64(), reader.u8(), reader.u8(), reader.u8()];
  model.addPoint(id, values, (problem) => reader.error(problem));
  reader.skip(8); // Its reprojection error.
  for (let left = reader.count('observations', LEAST_BYTES.trackElement); left > 0; left--) {
    model.addTrackElement(reader.u32());
    reader.skip(4); // The keypoint's index.
  }
}

function readImage(reader: BinaryReader, model: ColmapModel): void {
  model.addImage(reader.u32(), doubles(reader, 7), reader.u32(), reader.name(), (problem) => reader.error(problem));
  for (let left = reader.count('keypoints', LEAST_BYTES.keypoint); left > 0; left--) {
    const pixel = [reader.anyF64(), reader.anyF64()];
    const pointId = reader.u64();
    if (pointId === NO_POINT) continue;
    if (!pixel.every(Number.isFinite)) throw reader.error(`point ${pointId} is seen at ${pixel.join(', ')}`);
    model.addKeypoint(pixel, pointId);
  }
}

export function readColmapBinary(files: ColmapFiles): PointMap {
  const model = new ColmapModel(files);
  readRecords(files.cameras, 'cameras', LEAST_BYTES.camera, (reader) => readCamera(reader, model));
  // An emptied file lacks even its count.
  if (files.points3D && withFile(files.points3D, ({ size }) => size > 0))
    readRecords(files.points3D, 'points', LEAST_BYTES.point, (reader) => readPoint(reader, model));
  readRecords(files.images, 'images', LEAST_BYTES.image, (reader) => readImage(reader, model));
  return model.finish();
}
