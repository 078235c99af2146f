import { KERNEL_BYTES } from '../../io/address-space.js';
import { Kernel } from '../../io/kernel.js';
import { lensOf, type Camera, type ImageSize, type Lens } from '../../geometry/camera/camera.js';
import type { Pose } from '../../geometry/pose.js';
import { angleBetween, conjugate, matrixFromQuaternion } from '../../geometry/rotation.js';
import { distance } from '../../geometry/vector.js';
import { FACE_FLOATS, type Scene } from '../scene/mesh.js';
import type { Lighting } from './lighting.js';
import { relight, type IdealPicture } from './local-light.js';
import { rayTablesOf } from './ray-tables.js';
import { poseAtRow, type Sweep } from './rolling-shutter.js';

export interface RenderedView extends ImageSize {
  rgb: Uint8Array;
  /** For each pixel, the index of the face that covers most of it; -1 for the sky. */
  faceIds: Int32Array;
}

/** The arguments are those in `kernels/render`. */
type RenderKernel = Record<'setCamera' | 'draw' | 'drawRolling' | 'expose', (...numbers: number[]) => void>;
const VIEW_BYTES = 96;

function gaussianTaps(deviation: number): number[] {
  const taps = [1, ...[1, 2].map((offset) => Math.exp(-0.5 * (offset / deviation) ** 2))];
  return taps.map((tap) => tap / (1 + 2 * taps[1] + 2 * taps[2]));
}

/** One lens's tables and picture, which stay in a kernel's memory from view to view. */
class LensRenderer {
  private readonly kernel = new Kernel<RenderKernel>('render', KERNEL_BYTES.image);
  private readonly paddedWidth: number;
  private readonly paddedHeight: number;
  private readonly topLevel: number;
  private readonly at: Record<'planes' | 'ids' | 'rgb' | 'rows' | 'views' | 'taps', number>;
  private scratch = { capacity: 0, faces: 0, placed: 0, masks: 0, lists: 0, spheres: 0 };
  private uploadedFaces: Float32Array | undefined;

  constructor(private readonly lens: Lens) {
    const { kernel } = this;
    this.paddedWidth = 4 * Math.ceil(lens.width / 4);
    this.paddedHeight = 2 * Math.ceil(lens.height / 2);
    const pixels = this.paddedWidth * this.paddedHeight;
    const { rays, cones } = rayTablesOf(lens, this.paddedWidth / 2, this.paddedHeight / 2);
    this.topLevel = cones.length - 1;
    this.at = {
      planes: kernel.allocate(12 * pixels),
      ids: kernel.allocate(4 * pixels),
      rgb: kernel.allocate(3 * pixels),
      rows: kernel.allocate(3 * (4 * this.paddedWidth + 32)),
      views: kernel.allocate((VIEW_BYTES * this.paddedHeight) / 2),
      taps: kernel.allocate(24),
    };
    const coneTables = kernel.upload(Uint32Array.from(cones, (table) => kernel.upload(table)));
    const { planes, ids } = this.at;
    kernel.call.setCamera(kernel.upload(rays), coneTables, planes, ids, this.paddedWidth, this.paddedHeight);
  }

  /** `poses` holds one worldFromCamera, or one for each pair of rows. */
  draw({ faces }: Scene, poses: readonly Pose[], { sunDirection, sun, ambient, sky }: Lighting): void {
    const count = faces.length / FACE_FLOATS;
    if (count > this.scratch.capacity) this.reserve(Math.ceil(1.25 * count));
    if (faces !== this.uploadedFaces) this.write(this.scratch.faces, (this.uploadedFaces = faces));
    const light = [sunDirection, sun, ambient, sky].flat();
    let [turn, travel] = [0, 0];
    poses.forEach(({ quaternionWxyz, translation }, row) => {
      const rotation = matrixFromQuaternion(conjugate(quaternionWxyz));
      this.write(this.at.views + VIEW_BYTES * row, [...rotation, ...translation, ...light]);
      if (row === 0) return;
      turn = Math.max(turn, angleBetween(quaternionWxyz, poses[row - 1].quaternionWxyz));
      travel = Math.max(travel, distance(translation, poses[row - 1].translation));
    });
    const { placed, masks, lists, spheres } = this.scratch;
    const common = [this.scratch.faces, count, this.at.views, this.topLevel, placed, masks, lists];
    if (poses.length === 1) this.kernel.call.draw(...common);
    else this.kernel.call.drawRolling(...common, spheres, turn, travel);
  }

  /** What `draw` has left in the kernel's memory. */
  picture(): IdealPicture {
    const [{ buffer }, pixels] = [this.kernel, this.paddedWidth * this.paddedHeight];
    return {
      planes: new Float32Array(buffer, this.at.planes, 3 * pixels),
      faceIds: new Int32Array(buffer, this.at.ids, pixels),
      stride: this.paddedWidth,
    };
  }

  expose({ blur, exposure, noise, noiseSeed }: Lighting): RenderedView {
    const { kernel, at, paddedWidth, paddedHeight } = this;
    const { width, height } = this.lens;
    this.write(at.taps, blur.flatMap(gaussianTaps));
    const sensor = [at.taps, exposure, noise / 255, noiseSeed];
    kernel.call.expose(at.planes, paddedWidth, paddedHeight, width, height, ...sensor, at.rows, at.rgb);
    const faceIds = new Int32Array(width * height);
    for (let y = 0; y < height; y++)
      faceIds.set(new Int32Array(kernel.buffer, at.ids + 4 * y * paddedWidth, width), y * width);
    return { width, height, rgb: new Uint8Array(kernel.buffer, at.rgb, 3 * width * height).slice(), faceIds };
  }

  private write(address: number, values: ArrayLike<number>): void {
    new Float32Array(this.kernel.buffer, address, values.length).set(values);
  }

  private reserve(capacity: number): void {
    const [faces, placed, masks, lists, spheres] = [4 * FACE_FLOATS, 128, 8, 4 * (this.topLevel + 4), 32].map((bytes) =>
      this.kernel.allocate(bytes * capacity),
    );
    this.scratch = { capacity, faces, placed, masks, lists, spheres };
  }
}

const renderers = new WeakMap<Lens, LensRenderer>();

/**
 * What a camera of any model sees. The first view through a camera object also builds its tables, so keep it.
 * With a `sweep`, the shutter rolls, and `worldFromCamera` is the pose at the middle row.
 */
export function renderView(
  scene: Scene,
  camera: Camera,
  worldFromCamera: Pose,
  lighting: Lighting,
  sweep?: Sweep,
): RenderedView {
  const lens = lensOf(camera);
  const renderer = renderers.get(lens) ?? new LensRenderer(lens);
  renderers.set(lens, renderer);
  const poses = sweep
    ? Array.from({ length: Math.ceil(lens.height / 2) }, (_, pair) =>
        poseAtRow(worldFromCamera, sweep, (2 * pair + 1) / lens.height),
      )
    : [worldFromCamera];
  renderer.draw(scene, poses, lighting);
  if (lighting.castsShadows || lighting.lamp) relight(renderer.picture(), scene, lens, poses, lighting);
  return renderer.expose(lighting);
}
