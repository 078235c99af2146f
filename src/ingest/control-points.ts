/**
 * Ground control points, as in OpenDroneMap's gcp_list.txt: a coordinate system, and then a row for each mark,
 * `X Y Z u v image [name]`. Rows of one name, or with no name of one position, are one point.
 */
import { distance, type Vec2, type Vec3 } from '../geometry/vector.js';
import { refuse } from '../io/input-error.js';
import { numberOrNull, parseNumber, quoted, rowError } from '../io/numbers.js';
import { readText } from '../io/text.js';
import { coordinateSystemOf, utmName, type CoordinateSystem } from '../results/coordinate-system.js';
import { localFrame } from '../results/earth.js';
import {
  delimiterOf,
  isComment,
  isEmpty,
  isValue,
  plainSigns,
  rowsOf,
  type Delimiter,
  type TableRow,
} from './tables/cells.js';

export interface ControlMark {
  image: string;
  pixel: Vec2;
  row: number;
}

export interface ControlPoint {
  name: string;
  position: Vec3;
  marks: ControlMark[];
}

export interface ControlFile {
  /** Never geographic: degrees are taken to their UTM zone. */
  system: CoordinateSystem;
  points: ControlPoint[];
  warnings: string[];
}

const ROW_CURE = 'A row is: X Y Z u v image [name].';
const SYSTEM_CURE = 'The first row is LOCAL, a code such as EPSG:25832, WGS84 UTM 32N, or a PROJ string.';
const IMAGE_END = /\.(jpe?g|png|tiff?|bmp|p[gpn]m|webp)$/i;
/** National grids stretch lengths by under 0.2%. One that stretches them by more is no frame to measure in. */
const MOST_STRETCH = 0.01;
const PROBE_LENGTH = 100;

type Row = ControlMark & { position: Vec3; name?: string };

function rowOf({ cells, row }: TableRow, delimiter: Delimiter, file: string): Row {
  const [x, y, z, u, v] = ['X', 'Y', 'Z', 'u', 'v'].map((what, at) => {
    const cell = cells[at] && plainSigns(cells[at]);
    return parseNumber(
      delimiter === ',' ? cell : cell?.replace(/^([-+]?\d+),(\d+)$/, '$1.$2'),
      { file, row },
      `a number for ${what}`,
    );
  });
  const rest = cells.slice(5).filter(Boolean);
  if (rest.length === 0) throw rowError({ file, row }, 'it names no image', ROW_CURE);
  // Where spaces divide, a file's name that holds some runs up to its ending.
  const length = delimiter === ' ' ? Math.max(1, 1 + rest.findIndex((cell) => IMAGE_END.test(cell))) : 1;
  const words = rest.slice(length, delimiter === ' ' ? undefined : length + 1);
  const comment = words.findIndex((word) => word.startsWith('#'));
  const name = words.slice(0, comment < 0 ? undefined : comment).join(' ') || undefined;
  return { position: [x, y, z], pixel: [u, v], image: rest.slice(0, length).join(' '), name, row };
}

/** Rows of one name that differ in position stay apart, so that the images can tell which is mistyped. */
function pointsOf(rows: readonly Row[]): ControlPoint[] {
  const points = new Map<string, ControlPoint>();
  const names = new Set<string>();
  for (const { position, name, ...mark } of rows) {
    const key = position.join();
    if (!points.has(key)) {
      const own = name === undefined ? `row ${mark.row}` : names.has(name) ? `${name} (row ${mark.row})` : name;
      points.set(key, { name: own, position, marks: [] });
      names.add(own);
    }
    points.get(key)!.marks.push(mark);
  }
  return [...points.values()];
}

const middleOf = (points: readonly ControlPoint[]): Vec3 =>
  points.toSorted((a, b) => a.position[0] - b.position[0])[points.length >> 1].position;

function inUtm(file: string, given: CoordinateSystem, points: ControlPoint[]): ControlFile {
  const stray = points.find(({ position: [x, y] }) => Math.abs(x) > 360 || Math.abs(y) > 90);
  if (stray)
    throw rowError(
      { file, row: stray.marks[0].row },
      `${given.name} is in degrees, and this is not`,
      'X is the longitude, and Y the latitude.',
    );
  if (!given.earth!.isDatumKnown)
    refuse(file, `the datum of ${given.name} cannot be taken to WGS 84`, 'Give the points in a projected system.');
  const { latitude, longitude } = given.earth!.toGeodetic(middleOf(points));
  const system = coordinateSystemOf(utmName(1 + Math.floor(((longitude + 540) % 360) / 6), latitude < 0))!;
  return {
    system,
    points: points.map((point) => ({
      ...point,
      position: system.earth!.fromGeodetic(given.earth!.toGeodetic(point.position)),
    })),
    warnings: [`${file}: degrees are no lengths, so the path is in their UTM zone, ${system.name}`],
  };
}

/** The most by which a projection changes lengths at a place, as a share of them. */
function stretchAt({ earth, metresPerUnit }: CoordinateSystem, [x, y]: Vec3): number {
  const origin = earth!.toGeodetic([x, y, 0]);
  if (!Number.isFinite(origin.latitude + origin.longitude)) return Infinity;
  const lengthTo = (end: Vec3): number => distance(localFrame(origin).toLocal(earth!.toGeodetic(end)), [0, 0, 0]);
  const lengths = [lengthTo([x + PROBE_LENGTH, y, 0]), lengthTo([x, y + PROBE_LENGTH, 0])];
  return Math.max(...lengths.map((length) => Math.abs((PROBE_LENGTH * metresPerUnit) / length - 1)));
}

export function readControlPoints(file: string): ControlFile {
  const lines = readText(file).split('\n');
  const first = lines.findIndex((line) => !isEmpty(line) && !isComment(line));
  if (first < 0) refuse(file, 'it is empty', `${SYSTEM_CURE} ${ROW_CURE}`);
  // A spreadsheet fills the row up with delimiters, and may quote it.
  const heading = lines[first].replace(/^[\s"]+|(?<![\s",;])[\s",;]+$/g, '');
  const system = coordinateSystemOf(heading);
  if (!system)
    throw rowError(
      { file, row: first + 1 },
      `${quoted(heading)} is not a coordinate system that is known`,
      SYSTEM_CURE,
    );

  const delimiter = delimiterOf(
    lines
      .slice(first + 1)
      .filter((line) => !isEmpty(line) && !isComment(line))
      .slice(0, 20),
  );
  const table = rowsOf(lines, first + 1, delimiter, file);
  const hasHeader = table.length > 0 && !table[0].cells.some((cell) => isValue(cell) || numberOrNull(cell) !== null);
  const points = pointsOf(table.slice(Number(hasHeader)).map((row) => rowOf(row, delimiter, file)));
  if (points.length === 0) refuse(file, 'it holds no control point', ROW_CURE);
  if (system.kind === 'geographic') return inUtm(file, system, points);
  if (system.kind === 'projected' && !(stretchAt(system, middleOf(points)) < MOST_STRETCH))
    refuse(
      file,
      `${system.name} does not keep lengths where these points lie`,
      'Check the system, and that X is the easting. Give points from a web map in UTM or in degrees.',
    );
  return { system, points, warnings: [] };
}
