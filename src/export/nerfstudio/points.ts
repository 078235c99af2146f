import { scale, subtract, vec3At, type Vec3 } from '../../geometry/vector.js';
import { GREY, type MapOutline } from '../../results/frame-detail.js';
import { plyVertexHeader } from '../trajectory/ply.js';

export function* formatPointsPly(
  { points, colours }: MapOutline,
  unitsPerMapUnit: number,
  offset: Vec3,
): Generator<string> {
  const count = points.length / 3;
  yield [...plyVertexHeader(count, "rigpath: the map's points"), 'end_header\n'].join('\n');
  for (let at = 0; at < count; at++) {
    const position = subtract(scale(vec3At(points, at), unitsPerMapUnit), offset);
    yield `${position.join(' ')} ${(colours ? vec3At(colours, at) : [GREY, GREY, GREY]).join(' ')}\n`;
  }
}
