import type { Vec2, Vec3 } from '../geometry/vector.js';

export interface Line3dppLine {
  /** Collinear. */
  segments: readonly (readonly [start: Vec3, end: Vec3])[];
  /** `image` is a row of the NVM file, from 0. The ends are in undistorted pixels from the top-left corner. */
  observations: readonly { image: number; segment: number; start: Vec2; end: Vec2 }[];
}

const sixDigits = (values: readonly number[]): number[] => values.map((x) => Number(x.toPrecision(6)));
/** Six digits would round an Earth-centred coordinate to 10 m. */
const coordinate = (x: number): number => Number(Math.abs(x) < 1000 ? x.toPrecision(6) : x.toFixed(6));

/** Line3D++'s text format: a row a line, with at least six significant digits and a space after every field. */
export function* formatLine3dpp(lines: Iterable<Line3dppLine>): Generator<string> {
  for (const { segments, observations } of lines) {
    const seen = observations.flatMap(({ image, segment, start, end }) => [
      image,
      segment,
      ...sixDigits([...start, ...end]),
    ]);
    yield `${[segments.length, ...segments.flat(2).map(coordinate), observations.length, ...seen].join(' ')} \n`;
  }
}

/** Wavefront OBJ: two vertices and an `l` row for each segment, with every digit. */
export function* formatLinesObj(lines: Iterable<Pick<Line3dppLine, 'segments'>>): Generator<string> {
  let vertices = 0;
  for (const { segments } of lines) {
    for (const [start, end] of segments) {
      vertices += 2;
      yield `v ${start.join(' ')}\nv ${end.join(' ')}\nl ${vertices - 1} ${vertices}\n`;
    }
  }
}
