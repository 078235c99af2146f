import { lensOf, type Camera } from '../../geometry/camera/camera.js';
import { compose, transformPoint, type Pose } from '../../geometry/pose.js';
import type { TimedPose } from '../../geometry/motion.js';
import { cameraAt, longestBaseline, scaleRig, type Rig } from '../../geometry/rig.js';
import { addScaled, distance, scale, subtract, vec3At, type Vec3 } from '../../geometry/vector.js';
import { evenPositions } from '../../numeric/sampling.js';
import { median, sum } from '../../numeric/statistics.js';
import type { FrameList, ListedTrajectory } from '../../results/frame-table.js';
import { isPosed } from '../../results/trajectory.js';
import { unitsPerMetre } from '../world.js';

/** How the path is drawn. Edges are chains of vertices, since some viewers draw only vertices. */
const PLY_OPTIONS = {
  /** Vertices in a length equal to the diagonal of the path's bounding box. */
  verticesAcrossPath: 2000,
  /** The most vertices added between poses. */
  maxPathVertices: 20_000,
  /** About the most frusta, over all cameras. */
  maxFrusta: 1000,
  /** Edges in the chain for one edge of a frustum. */
  frustumEdgeParts: 8,
  /** A frustum's size where neither the path nor the rig has a length. */
  defaultFrustumMetres: 0.25,
  /** The frustum of a very wide lens is cut to this angle from the axis. */
  minCornerCosine: Math.cos((70 * Math.PI) / 180),
} as const;

export type Colour = readonly [red: number, green: number, blue: number];

/** Coloured vertices, and edges between them. The arrays are flat, since a long path has 100,000 of each. */
class Wireframe {
  /** x, y, z for each colour. */
  readonly positions: number[] = [];
  readonly colours: Colour[] = [];
  /** Two vertices each. */
  readonly edges: number[] = [];

  /** Returns the vertex's index. */
  add(position: Vec3, colour: Colour): number {
    this.positions.push(...position);
    return this.colours.push(colour) - 1;
  }

  /** Joins two vertices by a chain of `pieces` edges, whose vertices show the line where edges are not drawn. */
  join(from: number, to: number, pieces: number): void {
    const [start, colour] = [vec3At(this.positions, from), this.colours[from]];
    const span = subtract(vec3At(this.positions, to), start);
    let previous = from;
    for (let piece = 1; piece < pieces; piece++) {
      const next = this.add(addScaled(start, span, piece / pieces), colour);
      this.edges.push(previous, next);
      previous = next;
    }
    this.edges.push(previous, to);
  }
}

/** ASCII with doubles, because floats cannot hold georeferenced coordinates. */
export const plyVertexHeader = (count: number, ...comments: string[]): string[] => [
  'ply',
  'format ascii 1.0',
  ...comments.map((comment) => `comment ${comment}`),
  `element vertex ${count}`,
  ...['x', 'y', 'z'].map((axis) => `property double ${axis}`),
  ...['red', 'green', 'blue'].map((channel) => `property uchar ${channel}`),
];

function* formatPly({ positions, colours, edges }: Wireframe, comments: string[]): Generator<string> {
  yield [
    ...plyVertexHeader(colours.length, ...comments),
    `element edge ${edges.length / 2}`,
    'property int vertex1',
    'property int vertex2',
    'end_header\n',
  ].join('\n');
  for (const [at, colour] of colours.entries()) yield `${vec3At(positions, at).join(' ')} ${colour.join(' ')}\n`;
  for (let at = 0; at < edges.length; at += 2) yield `${edges[at]} ${edges[at + 1]}\n`;
}

const PATH_COLOURS = { localized: [230, 50, 40], odometry: [245, 160, 30] } as const;
const CAMERA_COLOURS: readonly Colour[] = [
  [40, 120, 230],
  [30, 170, 90],
  [160, 90, 220],
  [20, 180, 190],
];

/** Unit rays towards the image's corners, drawn inwards where the lens has no ray there. */
function cornerRays(camera: Camera): Vec3[] {
  const lens = lensOf(camera);
  const { width, height, cx, cy } = lens;
  // prettier-ignore
  return [[0, 0], [width, 0], [width, height], [0, height]].map(([u, v]) => {
    for (let share = 1; share > 1e-3; share *= 0.95) {
      const ray = lens.rayOf([cx + share * (u - cx), cy + share * (v - cy)]);
      if (ray && ray[2] >= PLY_OPTIONS.minCornerCosine) return ray;
    }
    return [0, 0, 1];
  });
}

/** Of the poses: how many there are, the diagonal of their bounding box, and the distances between neighbours. */
function measurePath(frames: FrameList): { count: number; extent: number; steps: number[] } {
  const [least, most] = [Array<number>(3).fill(Infinity), Array<number>(3).fill(-Infinity)];
  const steps: number[] = [];
  let previous: Vec3 | undefined;
  for (const { worldFromRig } of frames) {
    if (!worldFromRig) continue;
    const { translation } = worldFromRig;
    translation.forEach((value, axis) => {
      least[axis] = Math.min(least[axis], value);
      most[axis] = Math.max(most[axis], value);
    });
    if (previous) steps.push(distance(translation, previous));
    previous = translation;
  }
  const extent = Math.hypot(...most.map((value, axis) => value - least[axis]));
  return { count: previous ? steps.length + 1 : 0, extent, steps };
}

/** The poses at these places among all poses. */
function posesAt(frames: FrameList, places: ReadonlySet<number>): TimedPose[] {
  const poses: TimedPose[] = [];
  let place = 0;
  for (const { time, worldFromRig } of frames)
    if (worldFromRig && places.has(place++)) poses.push({ time, worldFromRig });
  return poses;
}

function drawPath(drawing: Wireframe, frames: FrameList, spacing: number): void {
  let previous: number | null = null;
  for (const frame of frames) {
    if (!isPosed(frame)) {
      previous = null;
      continue;
    }
    const position = frame.worldFromRig.translation;
    const vertex = drawing.add(position, PATH_COLOURS[frame.status]);
    if (previous !== null) {
      const length = distance(vec3At(drawing.positions, previous), position);
      drawing.join(previous, vertex, spacing > 0 ? Math.ceil(length / spacing) : 1);
    }
    previous = vertex;
  }
}

function drawFrustum(drawing: Wireframe, worldFromCamera: Pose, cornersInCamera: Vec3[], colour: Colour): void {
  const apex = drawing.add(worldFromCamera.translation, colour);
  const corners = cornersInCamera.map((corner) => drawing.add(transformPoint(worldFromCamera, corner), colour));
  corners.forEach((corner, index) => {
    drawing.join(apex, corner, PLY_OPTIONS.frustumEdgeParts);
    drawing.join(corner, corners[(index + 1) % corners.length], PLY_OPTIONS.frustumEdgeParts);
  });
}

/** The path and the cameras' frusta, sized by the path so that a map of any scale shows alike. `rig` is in metres. */
export function drawTrajectory(trajectory: ListedTrajectory, rig: Rig): Wireframe {
  const { frames } = trajectory;
  const drawing = new Wireframe();
  const { count, extent, steps } = measurePath(frames);
  if (count === 0) return drawing;
  drawPath(
    drawing,
    frames,
    Math.max(extent / PLY_OPTIONS.verticesAcrossPath, sum(steps) / PLY_OPTIONS.maxPathVertices),
  );

  const metre = unitsPerMetre(trajectory);
  const scaledRig = scaleRig(rig, metre);
  const drawn = posesAt(frames, new Set(evenPositions(count, Math.ceil(PLY_OPTIONS.maxFrusta / rig.cameras.length))));
  const stride = count / drawn.length;
  const fitting = Math.min(extent / 20, 0.6 * stride * median(steps) || 0);
  const size =
    Math.max(fitting, extent / 200, longestBaseline(scaledRig) / 2) || PLY_OPTIONS.defaultFrustumMetres * metre;
  scaledRig.cameras.forEach((camera, index) => {
    const corners = cornerRays(camera).map((ray) => scale(ray, size));
    const colour = CAMERA_COLOURS[index % CAMERA_COLOURS.length];
    for (const { time, worldFromRig } of drawn)
      drawFrustum(drawing, compose(worldFromRig, cameraAt(camera, time).rigFromCamera), corners, colour);
  });
  return drawing;
}

function commentsOf({ units, origin, coordinateSystem }: ListedTrajectory): string[] {
  const what = `rigpath: the rig's path and camera frusta, in ${origin || units === 'metres' ? 'metres' : 'map units'}`;
  if (!origin) return coordinateSystem ? [what, `coordinate system: ${coordinateSystem}`] : [what];
  const { latitude, longitude, altitude } = origin;
  return [what, `east, north and up from latitude ${latitude} longitude ${longitude} altitude ${altitude}`];
}

export function* formatTrajectoryPly(trajectory: ListedTrajectory, rig: Rig): Generator<string> {
  yield* formatPly(drawTrajectory(trajectory, rig), commentsOf(trajectory));
}

/** The same drawing less `offset`, for viewers that turn doubles into floats: PLY itself has no place for an offset. */
export function* formatLocalPly(trajectory: ListedTrajectory, rig: Rig, offset: Vec3): Generator<string> {
  const drawing = drawTrajectory(trajectory, rig);
  drawing.positions.forEach((value, at) => (drawing.positions[at] = value - offset[at % 3]));
  yield* formatPly(drawing, [...commentsOf(trajectory), `add this offset to each vertex: ${offset.join(' ')}`]);
}
