import { statSync } from 'node:fs';
import type { Pose } from '../../geometry/pose.js';
import { quaternionFromMatrix, rotate } from '../../geometry/rotation.js';
import { scale, vec3At } from '../../geometry/vector.js';
import { InputError } from '../../io/input-error.js';
import { quoted } from '../../io/numbers.js';
import type { MapView, PointMap } from '../sparse-map.js';
import { EXPORT_AGAIN, ObservationList, PointList, storedRotation } from './builders.js';
import { fieldRows, isContent, type FieldRow } from './fields.js';
import { resolveDialect } from './nvm-dialect.js';

interface Header {
  /** `NVM_V3_R9T`: a matrix and a translation in place of a quaternion and a centre. */
  hasMatrices: boolean;
  fixedK: { fx: number; cx: number; fy: number; cy: number } | null;
}

const LEAST_IMAGE_ROW_BYTES = 21;
const LEAST_POINT_ROW_BYTES = 13;
const POINT_FIELDS = 7;

function parseHeader(row: FieldRow): Header {
  const [version] = row.fields;
  if (version !== 'NVM_V3' && version !== 'NVM_V3_R9T') {
    throw row.error(`the header ${quoted(version)} is not NVM_V3 or NVM_V3_R9T`, 'Export the model as NVM version 3.');
  }
  const hasMatrices = version === 'NVM_V3_R9T';
  if (row.fields[1] !== 'FixedK') return { hasMatrices, fixedK: null };
  const [fx, cx, fy, cy] = row.numbers(2, 4);
  if (fx <= 0 || fy <= 0) throw row.error('a focal length in FixedK is not positive', 'Write FixedK fx cx fy cy.');
  return { hasMatrices, fixedK: { fx, cx, fy, cy } };
}

function parsePose(values: number[], hasMatrices: boolean, row: FieldRow): Pose {
  const stored = hasMatrices ? quaternionFromMatrix(values.slice(0, 9)) : values;
  const quaternionWxyz = storedRotation(stored, (problem) => row.error(problem));
  const position = vec3At(values.slice(-3), 0);
  return { quaternionWxyz, translation: hasMatrices ? position : scale(rotate(quaternionWxyz, position), -1) };
}

/** `name f pose r 0`, taken from the end because a name may hold spaces. */
function parseView(row: FieldRow, id: number, { hasMatrices, fixedK }: Header): MapView {
  const poseFields = hasMatrices ? 12 : 7;
  const nameFields = row.fields.length - poseFields - 3;
  if (nameFields < 1) row.expectLength(poseFields + 4, 'an image');
  const f = row.number(nameFields, 'the focal length');
  const cameraFromWorld = parsePose(row.numbers(nameFields + 1, poseFields), hasMatrices, row);
  const [r] = row.numbers(nameFields + 1 + poseFields, 2);
  if (f <= 0) throw row.error(`the focal length ${f} is not positive`);
  return {
    // VisualSFM writes each space of a name as a double quote.
    name: row.name(0, nameFields).replaceAll('"', ' '),
    id,
    cameraFromWorld,
    intrinsics: {
      kind: 'nvm',
      fx: f,
      fy: fixedK ? f * (fixedK.fy / fixedK.fx) : f,
      r,
      distortion: 'removes',
      origin: 'principal-point',
      principalPoint: fixedK && [fixedK.cx, fixedK.cy],
      isPrincipalPointFitted: false,
    },
  };
}

/** `X Y Z red green blue n`, then n times `image feature x y`. */
function parsePoint(row: FieldRow, viewCount: number, points: PointList, observations: ObservationList): void {
  const point = points.add(row.numbers(0, 6));
  const count = row.count(6, 'the number of observations');
  row.expectLength(POINT_FIELDS + 4 * count, `a point with ${count} observations`);
  for (let at = POINT_FIELDS; at < row.fields.length; at += 4) {
    const view = row.count(at, 'an image index');
    if (view >= viewCount) throw row.error(`image ${view} is named, but the model has ${viewCount} images, from 0`);
    observations.add(view, point, row.numbers(at + 2, 2));
  }
}

function readFirstModel(path: string, rows: Iterator<FieldRow, void>): PointMap {
  let lastRow = 1;
  const nextRow = (what: string): FieldRow => {
    const { done, value } = rows.next();
    if (done) {
      const problem = `the file ends where ${what} should follow`;
      throw new InputError({ file: path, place: `row ${lastRow}`, problem, cure: EXPORT_AGAIN });
    }
    lastRow = value.row;
    return value;
  };
  const nextCount = (what: string, leastBytesEach: number): number => {
    const row = nextRow(`the number of ${what}`);
    if (row.fields.length > 1) throw row.error(`the number of ${what} should stand alone in this row`);
    const count = row.count(0, `the number of ${what}`);
    const { size } = statSync(path);
    if (count * leastBytesEach > size) throw row.error(`it announces ${count} ${what}, but has only ${size} bytes`);
    return count;
  };

  const header = parseHeader(nextRow('the header'));
  const views: MapView[] = [];
  const viewCount = nextCount('images', LEAST_IMAGE_ROW_BYTES);
  for (let i = 0; i < viewCount; i++) views.push(parseView(nextRow('an image'), i, header));

  const points = new PointList();
  const observations = new ObservationList(2);
  const pointCount = viewCount === 0 ? 0 : nextCount('points', LEAST_POINT_ROW_BYTES);
  for (let i = 0; i < pointCount; i++) parsePoint(nextRow('a point'), viewCount, points, observations);

  const notes = viewCount === 0 ? [] : notesOnTheRest(rows, pointCount);
  return { views, ...points.finish(), pointObservations: observations.groupByView(viewCount), notes };
}

function notesOnTheRest(rows: Iterator<FieldRow, void>, pointCount: number): string[] {
  const { done, value: row } = rows.next();
  if (done) return [];
  if (row.fields.length >= POINT_FIELDS && /^[-+.\d]/.test(row.fields[0])) {
    throw row.error(`more points follow than the ${pointCount} announced`, 'Correct the number of points.');
  }
  const images = row.fields.length === 1 ? Number(row.fields[0]) : 0;
  return images > 0 ? [`Only the first model is used; the next has an image count of ${images}.`] : [];
}

/** An image's name may start with `#`, so such a row is a comment only if it does not end as an image row does. */
const isNvmContent = (text: string): boolean => isContent(text) || /(\s+[-+.\de]+){10}$/i.test(text.trim().slice(-400));

/** The first model of an NVM file. */
export function readNvm(path: string): PointMap {
  const rows = fieldRows(path, isNvmContent);
  try {
    return resolveDialect(readFirstModel(path, rows));
  } finally {
    rows.return();
  }
}
