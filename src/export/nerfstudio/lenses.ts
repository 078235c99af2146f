/** Nerfstudio reads one `camera_model` for a whole file, and each frame's intrinsics. Its pixels are ours. */
import type { Camera } from '../../geometry/camera/camera.js';
import type { Rig } from '../../geometry/rig.js';
import { InputError } from '../../io/input-error.js';
import { asOpenCvLens, type LensFamily } from '../opencv-lens.js';
import { EXPORT_OPTIONS } from '../options.js';

export interface NerfstudioLenses {
  model: string;
  /** The keys of each camera's frames. */
  keys: object[];
}

const calibrationKeys = ([fl_x, fl_y, cx, cy]: readonly number[]): object => ({ fl_x, fl_y, cx, cy });

function openCvKeys(camera: Camera, family: LensFamily, names: readonly string[]): object | undefined {
  const lens = asOpenCvLens(camera, family);
  return (
    lens && {
      ...calibrationKeys(lens.calibration),
      ...Object.fromEntries(names.map((name, at) => [name, lens.terms[at]])),
    }
  );
}

/** In order of preference. OPENCV gets no k4, which there multiplies r⁸, and which Splatfacto refuses. */
const MODELS: Record<string, (camera: Camera) => object | undefined> = {
  EQUIRECTANGULAR: ({ model, params: [w, h] }) =>
    model === 'EQUIRECTANGULAR' ? calibrationKeys([w / 2, h, w / 2, h / 2]) : undefined,
  FISHEYE624: ({ model, params }) =>
    model === 'RAD_TAN_THIN_PRISM_FISHEYE'
      ? { ...calibrationKeys(params), distortion_params: params.slice(4) }
      : undefined,
  OPENCV: (camera) => openCvKeys(camera, 'perspective', ['k1', 'k2', 'p1', 'p2', 'k3']),
  OPENCV_FISHEYE: (camera) => openCvKeys(camera, 'fisheye', ['k1', 'k2', 'k3', 'k4']),
};

/** Refuses a rig whose lenses no one model holds. */
export function nerfstudioLenses({ cameras }: Rig): NerfstudioLenses {
  const areFisheyes = cameras.every(({ model }) => model.endsWith('FISHEYE'));
  for (const [model, keysOf] of Object.entries(MODELS)) {
    if (model === 'OPENCV' && areFisheyes) continue;
    const keys = cameras.map(keysOf);
    if (keys.every((own) => own !== undefined))
      return { model, keys: cameras.map(({ width, height }, at) => ({ w: width, h: height, ...keys[at] })) };
  }
  const lenses = [...new Set(cameras.map(({ model }) => model))].join(' and ');
  throw new InputError({
    file: 'the Nerfstudio export',
    problem: `Nerfstudio takes one camera model for all images, and none fits this rig's ${lenses} lenses to within ${EXPORT_OPTIONS.maxLensError} pixel`,
    cure: 'Leave out that export, or calibrate all cameras as OPENCV, or all as OPENCV_FISHEYE.',
  });
}
