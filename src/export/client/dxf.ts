// AutoCAD's DXF in the form of release 12, which needs no tables or handles, and which every CAD program reads.
import { vec3At, type Vec3 } from '../../geometry/vector.js';
import type { StatedSystem } from './cloud.js';

type Group = [code: number, value: string | number];

/** `$INSUNITS` for metres, feet and US survey feet. 0 is no unit. */
const UNIT_CODES = [
  { metres: 1, code: 6 },
  { metres: 0.3048, code: 2 },
  { metres: 1200 / 3937, code: 21 },
];
/** A longer row ends some readers. */
const LONGEST_TEXT = 255;

const groups = (...all: Group[]): string =>
  all.map(([code, value]) => `${`${code}`.padStart(3)}\r\n${value}\r\n`).join('');
const point = (code: number, position: Vec3): Group[] => position.map((value, axis) => [code + 10 * axis, value]);

/** A LINE for each segment, which is two x, y, z ends, with every digit. */
export function* formatDxf(segments: Float64Array, { description, metresPerUnit }: StatedSystem): Generator<string> {
  const unit = UNIT_CODES.find(({ metres }) => Math.abs(metres - (metresPerUnit ?? 0)) < 1e-9)?.code ?? 0;
  yield groups([999, `coordinate system: ${description}`.slice(0, LONGEST_TEXT)]);
  yield groups(
    [0, 'SECTION'],
    [2, 'HEADER'],
    [9, '$ACADVER'],
    [1, 'AC1009'],
    [9, '$INSUNITS'],
    [70, unit],
    [0, 'ENDSEC'],
  );
  yield groups([0, 'SECTION'], [2, 'ENTITIES']);
  for (let end = 0; end < segments.length / 3; end += 2)
    yield groups(
      [0, 'LINE'],
      [8, 'LINES'],
      ...point(10, vec3At(segments, end)),
      ...point(11, vec3At(segments, end + 1)),
    );
  yield groups([0, 'ENDSEC'], [0, 'EOF']);
}
