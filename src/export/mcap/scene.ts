/** The map and the path as Foxglove draws them. It draws in floats, so vertices count from an anchor nearby. */
import { IDENTITY_POSE } from '../../geometry/pose.js';
import { scale, subtract, vec3At, type Vec3 } from '../../geometry/vector.js';
import type { MapOutline } from '../../results/frame-detail.js';
import type { FrameList, ListedTrajectory } from '../../results/frame-table.js';
import { EXPORT_OPTIONS } from '../options.js';
import { firstPosition, unitsPerMapUnit } from '../world.js';
import { poseOf, vectorOf, WORLD_FRAME, type Timestamp } from './values.js';

const NUMERIC_TYPE = { uint8: 1, float32: 7 };
const LINE_TYPE = { strip: 0, list: 2 };
const PATH_STYLE = { type: LINE_TYPE.strip, thickness: 3, color: { r: 1, g: 0.82, b: 0.25, a: 1 } };
const MAP_STYLE = { type: LINE_TYPE.list, thickness: 1, color: { r: 0.35, g: 0.6, b: 0.9, a: 1 } };
const NO_SHAPES = { arrows: [], cubes: [], spheres: [], cylinders: [], triangles: [], texts: [], models: [] };

/** Each stretch between lost frames, thinned, with both its ends. */
function stretchesOf(frames: FrameList): Vec3[][] {
  const stride = Math.ceil(frames.length / EXPORT_OPTIONS.pathVertices);
  const stretches: Vec3[][] = [];
  let along = 0;
  for (const { worldFromRig } of frames) {
    if (!worldFromRig) {
      along = 0;
      continue;
    }
    if (along === 0) stretches.push([]);
    else if ((along - 1) % stride) stretches.at(-1)!.pop();
    stretches.at(-1)!.push(worldFromRig.translation);
    along++;
  }
  return stretches.filter((stretch) => stretch.length > 1);
}

export class Scene {
  private readonly anchor: Vec3;
  private readonly pose: object;

  constructor(
    private readonly trajectory: ListedTrajectory,
    private readonly map: MapOutline,
    private readonly timestamp: Timestamp,
  ) {
    const landmarks = [map.points, map.segments].find((values) => values.length) ?? [0, 0, 0];
    this.anchor = firstPosition(trajectory.frames) ?? scale(vec3At(landmarks, 0), unitsPerMapUnit(trajectory));
    this.pose = poseOf({ ...IDENTITY_POSE, translation: this.anchor });
  }

  /** A PointCloud. */
  points(): object {
    const { points, colours } = this.map;
    const fields = ['x', 'y', 'z'].map((name, at) => ({ name, offset: 4 * at, type: NUMERIC_TYPE.float32 }));
    if (colours)
      fields.push(
        ...['red', 'green', 'blue', 'alpha'].map((name, at) => ({ name, offset: 12 + at, type: NUMERIC_TYPE.uint8 })),
      );
    const stride = colours ? 16 : 12;
    const data = Buffer.alloc((points.length / 3) * stride);
    for (let at = 0; at < points.length / 3; at++) {
      this.landmarkAt(points, at).forEach((value, axis) => data.writeFloatLE(value, at * stride + 4 * axis));
      if (colours) data.set([...vec3At(colours, at), 255], at * stride + 12);
    }
    const { timestamp, pose } = this;
    return { timestamp, frame_id: WORLD_FRAME, pose, point_stride: stride, fields, data: data.toString('base64') };
  }

  /** A SceneUpdate. */
  lines(): object {
    const { segments } = this.map;
    const ends = Array.from({ length: segments.length / 3 }, (_, at) => this.landmarkAt(segments, at));
    return this.update('map lines', MAP_STYLE, [ends]);
  }

  /** A SceneUpdate. */
  path(): object {
    const stretches = stretchesOf(this.trajectory.frames);
    return this.update(
      'path',
      PATH_STYLE,
      stretches.map((stretch) => stretch.map((position) => subtract(position, this.anchor))),
    );
  }

  private landmarkAt(values: Float64Array, at: number): Vec3 {
    return subtract(scale(vec3At(values, at), unitsPerMapUnit(this.trajectory)), this.anchor);
  }

  private update(id: string, style: object, vertices: readonly Vec3[][]): object {
    const { timestamp, pose } = this;
    const lines = vertices.map((own) => ({
      ...style,
      pose,
      scale_invariant: true,
      points: own.map(vectorOf),
      colors: [],
      indices: [],
    }));
    const lasting = { lifetime: { sec: 0, nsec: 0 }, frame_locked: true };
    return {
      deletions: [],
      entities: [{ timestamp, frame_id: WORLD_FRAME, id, ...lasting, metadata: [], ...NO_SHAPES, lines }],
    };
  }
}
