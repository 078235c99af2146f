// From what the files hold to a rig: what they lack is supplied, or asked for.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { CAMERA_MODELS } from '../../geometry/camera/camera-models.js';
import { IDENTITY_POSE, scalePose } from '../../geometry/pose.js';
import { longestBaseline, scaleRig, type Rig, type RigCamera } from '../../geometry/rig.js';
import { norm } from '../../geometry/vector.js';
import { InputError } from '../../io/input-error.js';
import { nameCure } from '../../io/nearest-name.js';
import { quoted } from '../../io/numbers.js';
import {
  mapFrames,
  METRES_PER_UNIT,
  showSize,
  streamOf,
  type Calibration,
  type LengthUnit,
  type PartialCamera,
} from './calibration.js';
import { CALIBRATION_OPTIONS } from './options.js';
import { isSameSize, rawOrRectified, type ImageEvidence } from './rectified.js';
import { rigFromJson } from './rig-json.js';

export { showSize };

export interface Supplied extends ImageEvidence {
  unit?: LengthUnit;
  /** A rig in no known unit will do, as a first guess. */
  takesGuess?: boolean;
}

/** Keeps the named cameras, in the calibration's order. The rig's frame stays. */
export function withCameras(calibration: Calibration, names: readonly string[]): Calibration {
  const known = calibration.cameras.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new InputError({
      file: '--cameras',
      problem: `${calibration.file} has no camera ${quoted(unknown)}`,
      cure: nameCure(unknown, known),
    });
  const isKept = ({ name }: PartialCamera): boolean => names.includes(name);
  return {
    ...calibration,
    cameras: calibration.cameras.filter(isKept),
    rectified: calibration.rectified?.filter(isKept),
  };
}

/** `names` maps old names to new ones. */
export function withNames(calibration: Calibration, names: ReadonlyMap<string, string>): Calibration {
  const renamed = (camera: PartialCamera): PartialCamera => ({
    ...camera,
    name: names.get(camera.name) ?? camera.name,
  });
  return { ...calibration, cameras: calibration.cameras.map(renamed), rectified: calibration.rectified?.map(renamed) };
}

function metresPerUnit(
  { file, unit: stated, usualUnit, hasNoUnit }: Calibration,
  cameras: PartialCamera[],
  { unit, warn }: Supplied,
): number {
  if (unit && stated && unit !== stated)
    warn(`${file}: its lengths are read as ${unit}, as asked, though its format uses ${stated}.`);
  const known = unit ?? stated;
  if (known) return METRES_PER_UNIT[known];
  const longest = Math.max(...cameras.map(({ rigFromCamera }) => norm(rigFromCamera?.translation ?? [0, 0, 0])));
  if (longest === 0) return 1;
  const flags = '--unit (rig convert) or --rig-unit';
  if (hasNoUnit)
    throw new InputError({
      file,
      problem: 'its lengths are in no known unit, since the run that found it could not observe the scale',
      cure: 'Measure one baseline, multiply the translations to fit it in metres, and remove each camera\'s "unit".',
    });
  if (usualUnit) {
    warn(`${file}: it names no unit, so its lengths are taken as ${usualUnit}; ${flags} confirms or changes that.`);
    return METRES_PER_UNIT[usualUnit];
  }
  const problem = `it does not name the unit of its lengths, of which the longest is ${longest.toPrecision(4)}`;
  throw new InputError({ file, problem, cure: `Give m, cm, mm or in with ${flags}.` });
}

function sizeFor({ name, file, size, lens }: PartialCamera, { sizeOf, warn }: Supplied): ImageSize {
  const given = sizeOf(name);
  if (size && given && !isSameSize(size, given)) {
    const problem = `${name} was calibrated at ${showSize(size)}, not ${showSize(given)}`;
    throw new InputError({
      file,
      problem,
      cure: 'Use images of the calibrated size; for resized ones, use rig convert --resize.',
    });
  }
  if (size) return size;
  if (!given)
    throw new InputError({
      file,
      problem: `it holds no image size for ${name}`,
      cure: 'Give --images, or --size WxH with rig convert.',
    });
  const at = lens ? CAMERA_MODELS[lens.model].paramNames.indexOf('cx') : -1;
  if (
    lens &&
    at >= 0 &&
    [given.width, given.height].some((side, i) => Math.abs(lens.params[at + i] / side - 0.5) > 0.15)
  )
    warn(
      `${file}: the principal point of ${name} is far from the centre of ${showSize(given)}; was it calibrated at that size?`,
    );
  return given;
}

function baselineDoubt(rig: Rig): string | undefined {
  const longest = longestBaseline(rig);
  if (
    rig.cameras.length < 2 ||
    (longest >= CALIBRATION_OPTIONS.plausibleBaseline.least && longest <= CALIBRATION_OPTIONS.plausibleBaseline.most)
  )
    return undefined;
  return `the longest baseline is ${Number(longest.toPrecision(4))} m, which is implausible; check the unit, and give it with --unit (rig convert) or --rig-unit.`;
}

export function completeRig(given: Calibration, supplied: Supplied): Rig {
  given.remarks?.forEach((remark) => supplied.warn(remark));
  const calibration = rawOrRectified(given, supplied);
  const partial = calibration.cameras;
  const placed = partial.map((camera) => {
    const { name, file, lens } = camera;
    const rigFromCamera = camera.rigFromCamera ?? (partial.length === 1 ? IDENTITY_POSE : undefined);
    if (!lens) {
      const cure =
        "Give the files with the cameras' intrinsics too: their common folder, or all of them to rig convert.";
      throw new InputError({ file, problem: `it holds no lens for ${name}`, cure });
    }
    if (!rigFromCamera) {
      const cure =
        'Give the extrinsics too: the folder that holds both files, or a table with rig convert --extrinsics.';
      throw new InputError({ file, problem: `nothing says where ${name} is in the rig`, cure });
    }
    return { name, ...lens, rigFromCamera, ...streamOf(camera), changes: camera.changes };
  });
  const isGuessed = calibration.hasNoUnit && supplied.takesGuess && !supplied.unit;
  const factor = isGuessed ? 1 : metresPerUnit(calibration, partial, supplied);
  const sized = placed.map((camera, i): RigCamera => ({ ...camera, ...sizeFor(partial[i], supplied) }));
  const { cameras } = scaleRig({ cameras: sized }, factor);
  // A lone camera that nothing places becomes the rig's frame, which is then not the one that the frames are given in.
  const isPlaced = partial.every(({ rigFromCamera }) => rigFromCamera);
  const frames = isPlaced ? mapFrames(calibration.frames, (pose) => scalePose(pose, factor)) : undefined;
  const rig = rigFromJson({ cameras, frames }, calibration.file);
  if (isGuessed) return { ...rig, isGuessed };
  // A rig.json that puts all its cameras at one centre means it, whatever the unit.
  const doubt = calibration.format === 'rig-json' && longestBaseline(rig) === 0 ? undefined : baselineDoubt(rig);
  if (doubt) supplied.warn(`${calibration.file}: ${doubt}`);
  return rig;
}
