// A camera's lens from its camera_info (REP 104).
import type { ImageSize } from '../../geometry/camera/camera.js';
import { IDENTITY_POSE, type Pose } from '../../geometry/pose.js';
import { scale } from '../../geometry/vector.js';
import { passOver } from '../../io/input-error.js';
import type { Intrinsics } from '../calibration/calibration.js';
import { Entries } from '../calibration/entries.js';
import { cameraMatrix, lensFrom, projectionMatrix, type Pinhole } from '../calibration/lenses.js';
import { readRos } from '../calibration/ros.js';
import { isSameSize } from '../images/pixels.js';
import type { CameraInfo } from './messages.js';

export interface RecordedLens {
  lens: Intrinsics;
  size: ImageSize;
  /** R, and from P the camera's place in the rectified frame of its pair's first camera. */
  pairFromRaw: Pose;
}

const isZero = (values: readonly number[]): boolean => values.every((value) => value === 0);

interface Rectification {
  pinhole?: Pinhole;
  pairFromRaw: Pose;
}

function rectificationOf(entries: Entries, { R, P }: CameraInfo): Rectification {
  const { pinhole, translation } = isZero(P)
    ? { ...IDENTITY_POSE, pinhole: undefined }
    : projectionMatrix(entries, 'P');
  const quaternionWxyz = isZero(R) ? IDENTITY_POSE.quaternionWxyz : entries.rotation('R');
  return { pinhole, pairFromRaw: { quaternionWxyz, translation: scale(translation, -1) } };
}

/** Raw images need only K and D, and their publishers often fill in the rest carelessly. */
function ifValid(read: () => Rectification): Rectification {
  try {
    return read();
  } catch (error) {
    return passOver(error) ?? { pairFromRaw: IDENTITY_POSE };
  }
}

/** The RealSense SDK's names. It projects by all its Brown-Conrady models forwards, the "inverse" one too. */
const modelOf = ({ model }: CameraInfo): string =>
  model
    .toLowerCase()
    .replace(/^kannala[ _]brandt4?$/, 'equidistant')
    .replace(/^((modified|inverse)[ _])?brown[ _]conrady$/, 'plumb_bob');

/** `image` is the size of the recorded images, if there are any. Errors name `topic` in `file`. */
export function lensOfInfo(
  file: string,
  topic: string,
  info: CameraInfo,
  isRectified: boolean,
  image?: ImageSize,
): RecordedLens {
  const { K, R, P, binning, roi } = info;
  const model = modelOf(info);
  const isFisheye = ['equidistant', 'fisheye'].includes(model);
  const D = isZero(info.D) ? [0, 0, 0, 0] : info.D;
  const isPlain = isZero(D) && ['', 'none', 'pinhole'].includes(model);
  const entries = new Entries(file, { K, D, R, P, distortion_model: isPlain ? 'plumb_bob' : model }, `${topic}, `);
  const isDistorted = isFisheye || !isZero(D);
  if (isZero(K) && (isZero(P) || !isRectified))
    throw entries.error('K', 'it is all zeros, as for a camera that was never calibrated', 'Give --rig a calibration.');
  if (isRectified && isZero(P) && isDistorted)
    throw entries.error('P', 'it is all zeros, so the rectified images have no lens', 'Give --rig their calibration.');

  const stated = (): Rectification => rectificationOf(entries, info);
  const { pinhole, pairFromRaw } = isRectified ? stated() : ifValid(stated);
  const raw = new Entries(file, { K, D, distortion_model: entries.text('distortion_model') }, `${topic}, `);
  const rawLens = (): Intrinsics =>
    model === 'ftheta' ? lensFrom('FOV', cameraMatrix(raw, 'K'), [D[0]]) : readRos(raw).cameras[0].lens!;
  const whole = isRectified && pinhole ? lensFrom('PINHOLE', pinhole) : rawLens();

  const sensor = info.width * info.height > 0 ? { width: info.width, height: info.height } : image;
  if (!sensor) throw entries.error('width', 'it is 0', 'Give --rig a calibration.');
  // Some drivers state a binning or a window that their matrices already allow for.
  if (image && isSameSize(image, sensor)) return { lens: whole, size: sensor, pairFromRaw };
  const window = roi.width * roi.height > 0 ? roi : { left: 0, top: 0, ...sensor };
  if (isRectified && isDistorted && !isSameSize(window, sensor))
    throw entries.error('roi', 'it does not say which window of the rectified image was kept', 'Use the raw images.');
  const [fx, fy, cx, cy, ...distortion] = whole.params;
  const [across, down] = binning;
  const params = [fx / across, fy / down, (cx - window.left) / across, (cy - window.top) / down, ...distortion];
  const size = { width: Math.floor(window.width / across), height: Math.floor(window.height / down) };
  return { lens: { model: whole.model, params }, size, pairFromRaw };
}
