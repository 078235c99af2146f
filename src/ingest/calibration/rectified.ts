// Many calibrations describe two kinds of image, raw and rectified. Taking one for the other gives wrong poses.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { compose, IDENTITY_POSE, invert, type Pose } from '../../geometry/pose.js';
import { angleBetween, type Quaternion } from '../../geometry/rotation.js';
import { scale } from '../../geometry/vector.js';
import { InputError, refuse } from '../../io/input-error.js';
import { mapFrames, showSize, type Calibration, type PartialCamera } from './calibration.js';
import type { Entries } from './entries.js';
import { lensFrom, projectionMatrix } from './lenses.js';
import { CALIBRATION_OPTIONS } from './options.js';

/** What is known of the images from outside the calibration. */
export interface ImageEvidence {
  /** The user says that they are rectified. */
  rectified?: boolean;
  /** What each camera's images are called: their folder, file or topic. Given only where there are images. */
  imageNames?: readonly string[];
  /** The size of a camera's images. */
  sizeOf(name: string): ImageSize | undefined;
  /** By how many deviations of chance the images' edges lean to the rectified lenses (edge-bending.ts). */
  lead?: number;
  warn(message: string): void;
  /** Hears of the choice where there are no images to doubt it by. */
  note?(message: string): void;
}

/** The leads from which the images decide: where their names say nothing, and against their names. */
const DECIDING_LEAD = { unnamed: 3, named: 4 } as const;

const turnOnly = (quaternionWxyz: Quaternion): Pose => ({ ...IDENTITY_POSE, quaternionWxyz });

export const isSameSize = (a?: ImageSize, b?: ImageSize): boolean => a?.width === b?.width && a?.height === b?.height;

/** R turns the raw camera's frame into the rectified one's. Drivers leave it empty or zero where it does nothing. */
export function rectifyingTurn(entries: Entries, rotation: string | undefined): Pose {
  const isStated = rotation !== undefined && entries.given(rotation) && entries.numbers(rotation).some(Boolean);
  return isStated ? turnOnly(entries.rotation(rotation)) : IDENTITY_POSE;
}

/** From the R and P of OpenCV's stereoRectify. The pose is in the frame of the first rectified camera. */
export function rectifiedCamera(
  raw: PartialCamera,
  entries: Entries,
  rotation: string | undefined,
  projection: string,
): PartialCamera & { rigFromCamera: Pose } {
  const { pinhole, translation } = projectionMatrix(entries, projection);
  return {
    ...raw,
    lens: lensFrom('PINHOLE', pinhole),
    rigFromCamera: { ...IDENTITY_POSE, translation: scale(translation, -1) },
    rawFromRectified: invert(rectifyingTurn(entries, rotation)),
  };
}

/** A fault in the rectified cameras concerns only those who ask for them. */
export function describedAsRectified(read: () => PartialCamera[]): Pick<Calibration, 'rectified' | 'rectifiedFault'> {
  try {
    return { rectified: read() };
  } catch (error) {
    if (error instanceof InputError) return { rectifiedFault: error };
    throw error;
  }
}

const isTurnNegligible = (angle: number, { lens }: PartialCamera): boolean =>
  angle * (lens?.params[0] ?? 0) <= CALIBRATION_OPTIONS.negligiblePixels;

/** Cameras with no distortion that all look the same way; or any way, where they were rectified as they were read. */
function areRectified({ cameras, format }: Calibration): boolean {
  if (!cameras.every(({ lens }) => lens?.model.endsWith('PINHOLE'))) return false;
  if (/^(rig-json|recording)/.test(format)) return true;
  const turnOf = ({ rigFromCamera = IDENTITY_POSE }: PartialCamera): Quaternion => rigFromCamera.quaternionWxyz;
  return cameras.every((camera) => isTurnNegligible(angleBetween(turnOf(camera), turnOf(cameras[0])), camera));
}

/** Whether it matters which kind the images are. */
function hasOtherRectified({ cameras, rectified = [] }: Calibration): boolean {
  return rectified.some((camera, at) => {
    const { lens, size } = cameras[at];
    const turn = angleBetween(IDENTITY_POSE.quaternionWxyz, (camera.rawFromRectified ?? IDENTITY_POSE).quaternionWxyz);
    const isSameLens =
      lens?.model === camera.lens?.model &&
      lens?.params.every(
        (value, i) => Math.abs(value - camera.lens!.params[i]) <= CALIBRATION_OPTIONS.negligiblePixels,
      );
    return !isSameLens || !isSameSize(size, camera.size) || !isTurnNegligible(turn, camera);
  });
}

const asRaw = (calibration: Calibration): Calibration => ({ ...calibration, rectified: undefined });

/** Rectifying turns the first camera, and so the rig's frame if that is the camera's. */
function asRectified(calibration: Calibration): Calibration {
  const { cameras, rectified, rectifiedFault, file } = calibration;
  if (rectifiedFault) throw rectifiedFault;
  if (!rectified) {
    if (areRectified(calibration)) return calibration;
    const sources = "ROS's projection_matrix, OpenCV's R1 and P1, KITTI's P_rect or ORB-SLAM's LEFT.P";
    refuse(file, 'it describes no rectified images', `Leave out --rectified, or give a calibration with ${sources}.`);
  }
  const [before, { rigFromCamera: after, rawFromRectified }] = [cameras[0].rigFromCamera, rectified[0]];
  const newFromOld = before && after && rawFromRectified && compose(after, invert(compose(before, rawFromRectified)));
  const frames = newFromOld ? mapFrames(calibration.frames, (pose) => compose(newFromOld, pose)) : calibration.frames;
  return { ...calibration, cameras: rectified, rectified: undefined, frames };
}

const hasWord = (word: string, names: readonly string[] = []): boolean =>
  names.length > 0 && names.every((name) => new RegExp(`(?<![a-z])${word}(?![a-z])`, 'i').test(name));

/** KITTI publishes rectified images, and its raw ones have another size. */
function kittiChoice(
  calibration: Calibration,
  fitsRaw: boolean,
  fitsRectified: boolean,
  warn: ImageEvidence['warn'],
): Calibration {
  const { cameras, rectified, file } = calibration;
  const [rectifiedSize, rawSize] = [rectified!, cameras].map(([{ size }]) =>
    size ? showSize(size) : 'of unknown size',
  );
  if (!fitsRaw && !fitsRectified) {
    const problem = `the images are neither its raw ones (${rawSize}) nor its rectified ones (${rectifiedSize})`;
    refuse(file, problem, 'Give the calibration of the day on which they were recorded.');
  }
  if (fitsRaw && fitsRectified)
    warn(
      `${file}: the rectified cameras (${rectifiedSize}) are used; for the raw ones (${rawSize}) give --images or --size.`,
    );
  return fitsRectified ? asRectified(calibration) : asRaw(calibration);
}

const fitsSizes = (cameras: readonly PartialCamera[], sizeOf: ImageEvidence['sizeOf']): boolean =>
  cameras.every(({ name, size }) => !sizeOf(name) || isSameSize(size, sizeOf(name)));

/** Whether the kind of the images matters, and neither the flag nor their size tells it. */
export function isKindOpen(calibration: Calibration, evidence: Pick<ImageEvidence, 'rectified' | 'sizeOf'>): boolean {
  const { cameras, rectified, format } = calibration;
  if (evidence.rectified || !rectified || format === 'kitti-raw' || !hasOtherRectified(calibration)) return false;
  return fitsSizes(cameras, evidence.sizeOf) === fitsSizes(rectified, evidence.sizeOf);
}

/** The calibration with only the cameras of these images: by the flag, else by their size, their edges or their names. */
export function rawOrRectified(calibration: Calibration, evidence: ImageEvidence): Calibration {
  const { cameras, rectified, file, format } = calibration;
  const { imageNames, sizeOf, lead = 0, warn } = evidence;
  if (evidence.rectified) return asRectified(calibration);
  if (!rectified) return calibration;
  const [fitsRaw, fitsRectified] = [cameras, rectified].map((set) => fitsSizes(set, sizeOf));
  if (format === 'kitti-raw') return kittiChoice(calibration, fitsRaw, fitsRectified, warn);
  if (!hasOtherRectified(calibration)) return asRaw(calibration);
  const rectifiedBy = (reason: string): Calibration => {
    warn(`${file}: the images are taken for its rectified ones, by their ${reason}; --rectified confirms that.`);
    return asRectified(calibration);
  };
  if (fitsRaw !== fitsRectified) return fitsRectified ? rectifiedBy('size') : asRaw(calibration);

  const [isNamedRectified, isNamedRaw] = ['rect(ified)?', 'raw'].map((word) => hasWord(word, imageNames));
  if (isNamedRectified && lead > -DECIDING_LEAD.named) return rectifiedBy('name');
  if (lead >= DECIDING_LEAD[isNamedRaw ? 'named' : 'unnamed']) return rectifiedBy('straight edges');
  if (isNamedRectified)
    warn(
      `${file}: the images are taken for its raw ones, by their bent edges and against their name; --rectified overrules that.`,
    );
  else if (lead > (isNamedRaw ? DECIDING_LEAD.unnamed : -DECIDING_LEAD.unnamed))
    (imageNames ? warn : evidence.note)?.(
      `${file}: the images are taken for its raw ones. If they are the rectified ones, give --rectified.`,
    );
  return asRaw(calibration);
}
