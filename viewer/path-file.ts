import type { ReportData, ShownPath } from '../src/export/report/data.js';
import { scale, subtract, type Vec3 } from '../src/geometry/vector.js';
import type { Trajectory } from '../src/results/trajectory.js';

type Placement = Pick<ReportData, 'origin' | 'earthOrigin' | 'units' | 'metresPerMapUnit'>;

const isPosition = (value: unknown): value is Vec3 =>
  Array.isArray(value) && value.length === 3 && value.every(Number.isFinite);

function jsonPositions(text: string, report: Placement): Vec3[] {
  const { frames, units, metresPerMapUnit, origin } = JSON.parse(text) as Partial<Trajectory>;
  if (!Array.isArray(frames)) throw new Error('it has no "frames". Choose a trajectory.json.');
  const own = report.earthOrigin;
  if (origin && own && (['latitude', 'longitude', 'altitude'] as const).some((key) => origin[key] !== own[key]))
    throw new Error('its origin is elsewhere on the Earth. Compare the two as GeoJSON, or run both on one saved map.');
  const toMapUnits = units === 'metres' ? 1 / (metresPerMapUnit ?? report.metresPerMapUnit) : 1;
  const factor = toMapUnits * (report.units === 'metres' ? report.metresPerMapUnit : 1);
  return frames.flatMap((frame, at) => {
    if (!frame?.worldFromRig) return [];
    const { translation } = frame.worldFromRig;
    if (!isPosition(translation)) throw new Error(`frame ${at + 1} needs a translation of three numbers.`);
    return [scale(translation, factor)];
  });
}

function tumPositions(text: string): Vec3[] {
  return text.split(/\r\n|\r|\n/).flatMap((line, at): Vec3[] => {
    const content = line.replace(/#.*/, '').trim();
    if (!content) return [];
    const row = content.split(/[\s,]+/).map(Number);
    if (row.length !== 8 || !row.every(Number.isFinite))
      throw new Error(`line ${at + 1} is not "time x y z qx qy qz qw". Choose a TUM file or a trajectory.json.`);
    return [[row[1], row[2], row[3]]];
  });
}

function decode(bytes: Uint8Array): string {
  const encoding = { 0xfffe: 'utf-16le', 0xfeff: 'utf-16be' }[(bytes[0] << 8) | bytes[1]];
  return new TextDecoder(encoding).decode(bytes);
}

/** Reads a TUM file, taken to be in the report's units, or a trajectory.json, which states its own. */
export function parsePath(name: string, bytes: Uint8Array, report: Placement): ShownPath {
  const text = decode(bytes);
  const positions = text.trimStart().startsWith('{') ? jsonPositions(text, report) : tumPositions(text);
  if (!positions.length) throw new Error('it holds no poses.');
  return { name, positions: positions.map((position) => subtract(position, report.origin)) };
}
