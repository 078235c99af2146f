import type { PointMap } from '../sparse-map.js';
import { ColmapModel, type ColmapFiles } from './colmap-model.js';
import { fieldRows, type FieldRow } from './fields.js';

const POINT_FIELDS = 8;
const NAME_AT = 9;
const NO_POINT = -1;

/** `CAMERA_ID MODEL WIDTH HEIGHT PARAMS…` */
function parseCamera(row: FieldRow, model: ColmapModel): void {
  const id = row.id(0, 'a camera id');
  const size = { width: row.count(2, 'the image width'), height: row.count(3, 'the image height') };
  const params = row.numbers(4, row.fields.length - 4);
  model.addCamera(id, { model: row.fields[1].toUpperCase(), ...size, params }, (problem) => row.error(problem));
}

/** `POINT3D_ID X Y Z R G B ERROR`, then pairs of `IMAGE_ID POINT2D_IDX`. */
function parsePoint(row: FieldRow, model: ColmapModel): void {
  model.addPoint(row.count(0, 'a point id'), row.numbers(1, 6), (problem) => row.error(problem));
  if (row.fields.length % 2 !== 0) throw row.error('the row ends inside the point or its track');
  for (let at = POINT_FIELDS; at < row.fields.length; at += 2) model.addTrackElement(row.id(at, 'an image id'));
}

/** `IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME` */
function parseImage(row: FieldRow, model: ColmapModel): void {
  const id = row.id(0, 'an image id');
  const pose = row.numbers(1, 7);
  if (row.fields.length <= NAME_AT) row.expectLength(NAME_AT + 1, 'an image');
  const name = row.name(NAME_AT, row.fields.length);
  model.addImage(id, pose, row.id(8, 'a camera id'), name, (problem) => row.error(problem));
}

/** Triples of `X Y POINT3D_ID`. A keypoint without a point may be at `nan nan`. */
function parseKeypoints(row: FieldRow, model: ColmapModel): void {
  for (let at = 0; at < row.fields.length; at += 3) {
    const pointId = row.number(at + 2, 'a point id');
    if (pointId !== NO_POINT) model.addKeypoint(row.numbers(at, 2), pointId);
  }
}

/** An empty row of keypoints cannot be told from a stray blank row, so the next image is known by its shape. */
function isImageRow({ fields }: FieldRow): boolean {
  if (fields.length <= NAME_AT || !/^\d+$/.test(fields[0]) || !/^\d+$/.test(fields[NAME_AT - 1])) return false;
  return fields.length === NAME_AT + 1 || fields.slice(NAME_AT).some((field) => /[^-+.,\de]/i.test(field));
}

export function countTextImages(file: string): number {
  let count = 0;
  for (const row of fieldRows(file)) if (isImageRow(row)) count++;
  return count;
}

export function readColmapText(files: ColmapFiles): PointMap {
  const model = new ColmapModel(files);
  for (const row of fieldRows(files.cameras)) parseCamera(row, model);
  for (const row of files.points3D ? fieldRows(files.points3D) : []) parsePoint(row, model);
  let followsImage = false;
  for (const row of fieldRows(files.images)) {
    followsImage = !followsImage || isImageRow(row);
    if (followsImage) parseImage(row, model);
    else parseKeypoints(row, model);
  }
  return model.finish();
}
