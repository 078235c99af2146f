import { CAMERA_MODELS, type CameraModelName } from './camera-models.js';
import type { Distortion } from './distortion.js';
import type { Projection } from './projection.js';
import type { Output, Vec2, Vec3 } from '../vector.js';

export interface ImageSize {
  width: number;
  height: number;
}

/** Looks along +z, with x right and y down. The centre of the top-left pixel is (0.5, 0.5). */
export interface Camera extends ImageSize {
  model: CameraModelName;
  params: readonly number[];
  /**
   * Of one image under a rolling shutter: the rotation vector, in the camera's axes, from its first row to its last.
   * @internal
   */
  spin?: Vec3;
}

/** Rotates a vector by a share of a small rotation vector, to second order. */
function turn([wx, wy, wz]: Vec3, share: number, x: number, y: number, z: number, turned: Output): void {
  const ax = share * (wy * z - wz * y);
  const ay = share * (wz * x - wx * z);
  const az = share * (wx * y - wy * x);
  turned[0] = x + ax + (share / 2) * (wy * az - wz * ay);
  turned[1] = y + ay + (share / 2) * (wz * ax - wx * az);
  turned[2] = z + az + (share / 2) * (wx * ay - wy * ax);
}

const atRow = new Float64Array(3);

/** A camera made ready for projecting. Get one from `lensOf`. */
export class Lens {
  readonly width: number;
  readonly height: number;
  readonly fx: number;
  readonly fy: number;
  readonly cx: number;
  readonly cy: number;
  /** Pixels for one radian at the image centre. */
  readonly focal: number;
  private readonly projection: Projection;
  private readonly distortion: Distortion | undefined;
  private spin: Vec3 | undefined;

  constructor({ model, params, width, height }: Camera) {
    const { paramNames, calibration, optics } = CAMERA_MODELS[model];
    const centreAt = paramNames.indexOf('cx');
    const { projection, distortion, magnification = 1 } = optics(params.slice(centreAt + 2));
    this.width = width;
    this.height = height;
    [this.fx, this.fy, this.cx, this.cy] = calibration?.(params) ?? [params[0], ...params.slice(centreAt - 1)];
    this.focal = (magnification * (this.fx + this.fy)) / 2;
    this.projection = projection;
    this.distortion = distortion;
    this.spin = undefined;
  }

  /** The lens of one image under a rolling shutter. Its directions are in the camera's axes at the middle row. */
  spinning(spin: Vec3): Lens {
    return Object.assign(Object.create(Lens.prototype), this, { spin });
  }

  /** False where the lens cannot see that direction. The pixel may lie outside the image. */
  project(x: number, y: number, z: number, pixel: Output): boolean {
    if (!this.projectStill(x, y, z, pixel)) return false;
    // The row depends on the time and the time on the row. Each round leaves a few percent of the error.
    for (let round = 0; this.spin !== undefined && round < 2; round++) {
      turn(this.spin, 0.5 - Math.max(0, Math.min(1, pixel[1] / this.height)), x, y, z, atRow);
      if (!this.projectStill(atRow[0], atRow[1], atRow[2], pixel)) return false;
    }
    return true;
  }

  private projectStill(x: number, y: number, z: number, pixel: Output): boolean {
    if (!this.projection.toPlane(x, y, z, pixel)) return false;
    if (this.distortion !== undefined && !this.distortion.apply(pixel)) return false;
    pixel[0] = this.fx * pixel[0] + this.cx;
    pixel[1] = this.fy * pixel[1] + this.cy;
    return true;
  }

  /** Writes a unit ray. False where no ray lands on that pixel. */
  unproject(u: number, v: number, ray: Output): boolean {
    ray[0] = (u - this.cx) / this.fx;
    ray[1] = (v - this.cy) / this.fy;
    if (this.distortion !== undefined && !this.distortion.remove(ray)) return false;
    if (!this.projection.toRay(ray[0], ray[1], ray)) return false;
    if (this.spin !== undefined) turn(this.spin, v / this.height - 0.5, ray[0], ray[1], ray[2], ray);
    return true;
  }

  contains(u: number, v: number): boolean {
    return u >= 0 && v >= 0 && u <= this.width && v <= this.height;
  }

  pixelOf(pointInCamera: Vec3): Vec2 | null {
    const pixel: [number, number] = [0.5, 0.5];
    return this.project(pointInCamera[0], pointInCamera[1], pointInCamera[2], pixel) ? pixel : null;
  }

  rayOf(pixel: Vec2): Vec3 | null {
    const ray: [number, number, number] = [0.5, 0.5, 0.5];
    return this.unproject(pixel[0], pixel[1], ray) ? ray : null;
  }
}

const lenses = new WeakMap<readonly number[], { camera: Camera; lens: Lens }>();

const sameCamera = (a: Camera, b: Camera): boolean =>
  a.model === b.model && a.width === b.width && a.height === b.height && a.params.every((x, i) => x === b.params[i]);

/** Cached, and rebuilt if a caller has changed the camera since. */
export function lensOf(camera: Camera): Lens {
  let cached = lenses.get(camera.params);
  if (!cached || !sameCamera(cached.camera, camera)) {
    cached = { camera: { ...camera, params: [...camera.params] }, lens: new Lens(camera) };
    lenses.set(camera.params, cached);
  }
  return camera.spin ? cached.lens.spinning(camera.spin) : cached.lens;
}

const IN_PIXELS = ['f', 'fx', 'fy', 'cx', 'cy', 'w', 'h'];

/** The camera of the same image with every pixel coordinate multiplied by `factor`. */
export function scaleCamera<Kind extends Camera>(camera: Kind, factor: number, { width, height }: ImageSize): Kind {
  const { paramNames } = CAMERA_MODELS[camera.model];
  const params = camera.params.map((value, at) => (IN_PIXELS.includes(paramNames[at]) ? factor * value : value));
  return { ...camera, params, width, height };
}
