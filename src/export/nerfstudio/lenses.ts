/** Nerfstudio reads one `camera_model` for a whole file, and each frame's intrinsics. Its pixels are ours. */
import type { Camera } from '../../geometry/camera/camera.js';
import type { Rig } from '../../geometry/rig.js';
import { InputError } from '../../io/input-error.js';
import { asOpenCvLens, type LensFamily } from '../opencv-lens.js';
import { EXPORT_OPTIONS } from '../options.js';
import { isMirrored, storedCamera } from '../stored-pixels.js';

export interface NerfstudioLenses {
  model: string;
  /** The keys of a camera's frames, whose files were turned upright by this orientation, while its lens had `params`. */
  keysOf(camera: number, turn: number, params: readonly number[]): object;
}

type Keys = Record<'fl_x' | 'fl_y' | 'cx' | 'cy', number>;

const calibrationKeys = ([fl_x, fl_y, cx, cy]: readonly number[]): Keys => ({ fl_x, fl_y, cx, cy });

function openCvKeys(camera: Camera, family: LensFamily, names: readonly string[]): Keys | undefined {
  const lens = asOpenCvLens(camera, family);
  return (
    lens && {
      ...calibrationKeys(lens.calibration),
      ...Object.fromEntries(names.map((name, at) => [name, lens.terms[at]])),
    }
  );
}

/** In order of preference. OPENCV gets no k4, which there multiplies r⁸, and which Splatfacto refuses. */
const MODELS: Record<string, (camera: Camera) => Keys | undefined> = {
  EQUIRECTANGULAR: ({ model, params: [w, h] }) =>
    model === 'EQUIRECTANGULAR' ? calibrationKeys([w / 2, h, w / 2, h / 2]) : undefined,
  FISHEYE624: ({ model, params }) =>
    model === 'RAD_TAN_THIN_PRISM_FISHEYE'
      ? { ...calibrationKeys(params), distortion_params: params.slice(4) }
      : undefined,
  OPENCV: (camera) => openCvKeys(camera, 'perspective', ['k1', 'k2', 'p1', 'p2', 'k3']),
  OPENCV_FISHEYE: (camera) => openCvKeys(camera, 'fisheye', ['k1', 'k2', 'k3', 'k4']),
};

/** A lens is fitted before it is mirrored, while its focal lengths are positive. */
function storedKeys(upright: Camera, turn: number, keysOf: (camera: Camera) => Keys | undefined): object {
  const camera = storedCamera(upright, turn === 5 ? 8 : turn === 7 ? 6 : turn);
  const keys = keysOf(camera)!;
  const mirrored = isMirrored(turn) && { fl_x: -keys.fl_x, cx: camera.width - keys.cx };
  return { w: camera.width, h: camera.height, ...keys, ...mirrored };
}

/** Refuses a rig whose lenses no one model holds. */
export function nerfstudioLenses({ cameras }: Rig): NerfstudioLenses {
  const areFisheyes = cameras.every(({ model }) => model.endsWith('FISHEYE'));
  for (const [model, keysOf] of Object.entries(MODELS)) {
    if (model === 'OPENCV' && areFisheyes) continue;
    if (!cameras.every(keysOf)) continue;
    const fitted: Record<string, object> = {};
    return {
      model,
      keysOf: (at, turn, params) =>
        (fitted[`${at} ${turn} ${params}`] ??= storedKeys({ ...cameras[at], params }, turn, keysOf)),
    };
  }
  const lenses = [...new Set(cameras.map(({ model }) => model))].join(' and ');
  throw new InputError({
    file: 'the Nerfstudio export',
    problem: `Nerfstudio takes one camera model for all images, and none fits this rig's ${lenses} lenses to within ${EXPORT_OPTIONS.maxLensError} pixel`,
    cure: 'Leave out that export, or calibrate all cameras as OPENCV, or all as OPENCV_FISHEYE.',
  });
}
