import { CAMERA_MODELS } from '../../geometry/camera/camera-models.js';
import { scaleRig, type Rig, type RigCamera } from '../../geometry/rig.js';
import { stepPose } from '../../geometry/pose.js';
import { mean, sum } from '../../numeric/statistics.js';
import { norm, vec3At } from '../../geometry/vector.js';

export type Quantity = 'rotation' | 'position' | 'focal' | 'centre' | 'distortion' | 'scale';

export interface Parameter {
  index: number;
  /** -1 for the scale. */
  camera: number;
  quantity: Quantity;
  /** x, y or z of the rig's frame, or the lens parameter's name. */
  name: string;
}

const AXIS_NAMES = ['x', 'y', 'z'];
const IDENTITY_TOLERANCE = 1e-9;

const lensQuantity = (name: string): Quantity =>
  name.startsWith('f') ? 'focal' : name.startsWith('c') ? 'centre' : 'distortion';

const isIdentity = ({ rigFromCamera: { quaternionWxyz, translation } }: RigCamera): boolean =>
  Math.hypot(...quaternionWxyz.slice(1), norm(translation)) < IDENTITY_TOLERANCE;

/**
 * A rig as one vector of changes. Each camera has a rotation and a position, which are the two parts of its pose step
 * in the order of the report, and then its lens parameters. The last value is no change, but the map units for one unit
 * of the rig.
 */
export class RigModel {
  readonly parameters: Parameter[];
  /** Where each camera's values start. */
  readonly offsets: number[];
  readonly scaleIndex: number;

  /** `reference` is the camera that defines the rig's frame, or -1. */
  constructor(
    readonly original: Rig,
    readonly reference: number = original.cameras.findIndex(isIdentity),
  ) {
    const ofCameras = original.cameras.flatMap(({ model }, camera) => [
      ...AXIS_NAMES.map((name) => ({ camera, quantity: 'rotation' as const, name })),
      ...AXIS_NAMES.map((name) => ({ camera, quantity: 'position' as const, name })),
      ...CAMERA_MODELS[model].paramNames.map((name) => ({ camera, quantity: lensQuantity(name), name })),
    ]);
    const all = [...ofCameras, { camera: -1, quantity: 'scale' as const, name: 'scale' }];
    this.parameters = all.map((parameter, index) => ({ ...parameter, index }));
    this.offsets = original.cameras.map((_, camera) => all.findIndex((parameter) => parameter.camera === camera));
    this.scaleIndex = ofCameras.length;
  }

  unchanged(scale: number): Float64Array {
    return new Float64Array(this.parameters.length).fill(scale, this.scaleIndex);
  }

  /** Whether this is the pose of the camera that defines the rig's frame. */
  definesFrame({ camera, quantity }: Parameter): boolean {
    const isAlone = this.original.cameras.length === 1;
    return (isAlone || camera === this.reference) && (quantity === 'rotation' || quantity === 'position');
  }

  rig(values: Float64Array): Rig {
    const cameras = this.original.cameras.map((camera, index) => {
      const own = values.subarray(this.offsets[index]);
      return {
        ...camera,
        params: camera.params.map((value, at) => value + own[6 + at]),
        rigFromCamera: stepPose(camera.rigFromCamera, [...vec3At(own, 1), ...vec3At(own, 0)]),
      };
    });
    return { ...this.original, cameras };
  }

  rigInMap(values: Float64Array): Rig {
    return scaleRig(this.rig(values), values[this.scaleIndex]);
  }

  /** An orthonormal basis of the changes to `free` that keep the rig's frame, and its size if the scale is free too. */
  directions(free: readonly Parameter[]): Float64Array[] {
    const movable = new Set(free.filter((parameter) => !this.definesFrame(parameter)).map(({ index }) => index));
    const vector = (entry: (parameter: Parameter) => number): Float64Array =>
      Float64Array.from(this.parameters, (parameter) => (movable.has(parameter.index) ? entry(parameter) : 0));
    const kept: Float64Array[] = [];
    if (this.reference < 0) {
      for (const axis of AXIS_NAMES)
        for (const part of ['rotation', 'position'])
          extendBasis(
            kept,
            vector(({ quantity, name }) => Number(quantity === part && name === axis)),
          );
    }
    if (movable.has(this.scaleIndex))
      extendBasis(
        kept,
        vector((parameter) => this.fromCentroid(parameter)),
      );
    const basis = [...kept];
    for (const chosen of movable)
      extendBasis(
        basis,
        vector(({ index }) => Number(index === chosen)),
      );
    return basis.slice(kept.length);
  }

  /** The gradient of the rig's size, the cameras' spread about their centroid. */
  private fromCentroid({ camera, quantity, name }: Parameter): number {
    if (quantity !== 'position') return 0;
    const along = this.original.cameras.map(({ rigFromCamera }) => rigFromCamera.translation[AXIS_NAMES.indexOf(name)]);
    return along[camera] - mean(along);
  }
}

const inner = (a: Float64Array, b: Float64Array): number => sum(a.map((value, at) => value * b[at]));

/** Gram-Schmidt: adds what is new in `vector`, if anything is. */
function extendBasis(basis: Float64Array[], vector: Float64Array): void {
  for (const other of basis) {
    const share = inner(vector, other);
    other.forEach((value, at) => (vector[at] -= share * value));
  }
  const length = Math.sqrt(inner(vector, vector));
  if (length > 1e-7) basis.push(vector.map((value) => value / length));
}
