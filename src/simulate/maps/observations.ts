// Which of the scene's corners and edges show in a rendered image: unhidden, and with contrast in its pixels.
import { lensOf, type Camera, type Lens } from '../../geometry/camera/camera.js';
import { invert, packPose, type Pose } from '../../geometry/pose.js';
import type { Vec3 } from '../../geometry/vector.js';
import type { RenderedView } from '../render/render-view.js';
import { pointAtItsRow, type Sweep } from '../render/rolling-shutter.js';
import { heightAbove, type Scene } from '../scene/mesh.js';
import { fitNvmLens, line3dppUndistortion } from './nvm-lens.js';
import { SIMULATED_MAP_OPTIONS } from './options.js';

export interface ImageObservations {
  /** Indices into the scene's corners. */
  corners: Int32Array;
  /** Red, green and blue for each. */
  colours: Uint8Array;
  /** Indices into the scene's edges. */
  edges: Int32Array;
  /** For each, the two ends of its longest visible part, as shares of its length. */
  spans: Float32Array;
}

const EDGE_STEPS = 16;

class Inspector {
  readonly pixel = new Float64Array(2);
  private readonly cameraFromWorld: Float64Array;

  constructor(
    private readonly scene: Scene,
    private readonly lens: Lens,
    private readonly worldFromCamera: Pose,
    private readonly view: RenderedView,
    private readonly sweep?: Sweep,
  ) {
    this.cameraFromWorld = packPose(invert(worldFromCamera));
  }

  /** Leaves the point's place in `pixel`. */
  sees(x: number, y: number, z: number): boolean {
    const { cameraFromWorld: m, pixel, view } = this;
    let cx = m[0] * x + m[1] * y + m[2] * z + m[9];
    let cy = m[3] * x + m[4] * y + m[5] * z + m[10];
    let cz = m[6] * x + m[7] * y + m[8] * z + m[11];
    if (this.sweep && cz > 0) [cx, cy, cz] = pointAtItsRow(this.lens, this.worldFromCamera, this.sweep, [x, y, z]);
    if (
      cz < SIMULATED_MAP_OPTIONS.minAxisCosine * Math.sqrt(cx * cx + cy * cy + cz * cz) ||
      !this.lens.project(cx, cy, cz, pixel)
    )
      return false;
    if (!(pixel[0] >= SIMULATED_MAP_OPTIONS.border && pixel[0] < view.width - SIMULATED_MAP_OPTIONS.border))
      return false;
    if (!(pixel[1] >= SIMULATED_MAP_OPTIONS.border && pixel[1] < view.height - SIMULATED_MAP_OPTIONS.border))
      return false;
    const face = view.faceIds[(pixel[1] | 0) * view.width + (pixel[0] | 0)];
    return face < 0 || heightAbove(this.scene, face, x, y, z) > -SIMULATED_MAP_OPTIONS.occlusionDepth;
  }

  private grey(u: number, v: number): number {
    const { rgb, width } = this.view;
    const at = 3 * ((v | 0) * width + (u | 0));
    return 0.3 * rgb[at] + 0.59 * rgb[at + 1] + 0.11 * rgb[at + 2];
  }

  /** The greatest difference between `pixel` and its diagonal neighbours three pixels away. */
  contrastAround(): number {
    const [u, v] = this.pixel;
    const centre = this.grey(u, v);
    let greatest = 0;
    for (let i = 0; i < 4; i++)
      greatest = Math.max(greatest, Math.abs(this.grey(u + (i & 1 ? 3 : -3), v + (i & 2 ? 3 : -3)) - centre));
    return greatest;
  }

  colour(): Uint8Array {
    const at = 3 * ((this.pixel[1] | 0) * this.view.width + (this.pixel[0] | 0));
    return this.view.rgb.subarray(at, at + 3);
  }

  /** The mean step in grey across a path of pixels, between two of its points. */
  contrastAcross(path: Float64Array, first: number, last: number): number {
    const [du, dv] = [path[2 * last] - path[2 * first], path[2 * last + 1] - path[2 * first + 1]];
    const length = Math.sqrt(du * du + dv * dv);
    if (length < SIMULATED_MAP_OPTIONS.minSegmentShare * Math.hypot(this.view.width, this.view.height)) return 0;
    const [nu, nv] = [(-1.2 * dv) / length, (1.2 * du) / length];
    let total = 0;
    for (let i = 2 * first; i <= 2 * last; i += 2)
      total += this.grey(path[i] + nu, path[i + 1] + nv) - this.grey(path[i] - nu, path[i + 1] - nv);
    return Math.abs(total) / (last - first + 1);
  }
}

const isNear = (packed: Float64Array, at: number, centre: Vec3): boolean =>
  (packed[at] - centre[0]) ** 2 + (packed[at + 1] - centre[1]) ** 2 + (packed[at + 2] - centre[2]) ** 2 <
  SIMULATED_MAP_OPTIONS.maxRange ** 2;

/** The first and last step of the longest run that shows; the pixels go to `path`. */
function longestRun(inspector: Inspector, edges: Float64Array, at: number, path: Float64Array): [number, number] {
  let [first, last, runStart] = [0, 0, 0];
  for (let step = 0; step <= EDGE_STEPS; step++) {
    const t = step / EDGE_STEPS;
    const x = edges[at] + t * (edges[at + 3] - edges[at]);
    const y = edges[at + 1] + t * (edges[at + 4] - edges[at + 1]);
    const z = edges[at + 2] + t * (edges[at + 5] - edges[at + 2]);
    if (!inspector.sees(x, y, z)) {
      runStart = step + 1;
      continue;
    }
    path[2 * step] = inspector.pixel[0];
    path[2 * step + 1] = inspector.pixel[1];
    if (step - runStart > last - first) [first, last] = [runStart, step];
  }
  return [first, last];
}

export function findObservations(
  scene: Scene,
  camera: Camera,
  worldFromCamera: Pose,
  view: RenderedView,
  sweep?: Sweep,
): ImageObservations {
  const inspector = new Inspector(scene, lensOf(camera), worldFromCamera, view, sweep);
  const [corners, colours, edges, spans]: number[][] = [[], [], [], []];
  for (let at = 0; at < scene.corners.length; at += 3) {
    if (!isNear(scene.corners, at, worldFromCamera.translation)) continue;
    if (!inspector.sees(scene.corners[at], scene.corners[at + 1], scene.corners[at + 2])) continue;
    if (inspector.contrastAround() < SIMULATED_MAP_OPTIONS.minCornerContrast) continue;
    corners.push(at / 3);
    colours.push(...inspector.colour());
  }
  const undistort = line3dppUndistortion(camera, fitNvmLens(camera));
  const isInUndistortedImage = (step: number): boolean => {
    const pixel = undistort(path[2 * step], path[2 * step + 1]);
    return pixel !== null && lensOf(camera).contains(...pixel);
  };
  const path = new Float64Array(2 * (EDGE_STEPS + 1));
  for (let at = 0; at < scene.edges.length; at += 6) {
    if (!isNear(scene.edges, at, worldFromCamera.translation)) continue;
    let [first, last] = longestRun(inspector, scene.edges, at, path);
    while (first < last && !isInUndistortedImage(first)) first++;
    while (first < last && !isInUndistortedImage(last)) last--;
    if (
      last - first < EDGE_STEPS / 4 ||
      inspector.contrastAcross(path, first, last) < SIMULATED_MAP_OPTIONS.minEdgeContrast
    )
      continue;
    edges.push(at / 6);
    spans.push(first / EDGE_STEPS, last / EDGE_STEPS);
  }
  return {
    corners: Int32Array.from(corners),
    colours: Uint8Array.from(colours),
    edges: Int32Array.from(edges),
    spans: Float32Array.from(spans),
  };
}
