/** A rig's calibration as parts that are freed or held together, each with its given value as a prior. */
import type { Block, Factor } from '../../adjust/blocks.js';
import { posePrior, vectorPrior } from '../../adjust/factors/priors.js';
import type { Problem } from '../../adjust/problem.js';
import {
  distortionNames,
  distortionOf,
  lensParams,
  pinholeOf,
  type CameraBlocks,
  type RigBlocks,
} from '../../adjust/rig-blocks.js';
import { CAMERA_MODELS, type CameraModelName } from '../../geometry/camera/camera-models.js';
import { lensOf, type Camera } from '../../geometry/camera/camera.js';
import { compose, IDENTITY_POSE, invert, stepBetween, stepPose, type Pose } from '../../geometry/pose.js';
import { longestBaseline, type Rig, type RigCamera } from '../../geometry/rig.js';
import { rotationStepBetween } from '../../geometry/rotation.js';
import { distance, norm, scale, type Vec3 } from '../../geometry/vector.js';
import { rootMeanSquare, sum } from '../../numeric/statistics.js';
import type { Quantity } from '../../results/calibration.js';
import { CALIBRATION } from './options.js';

const { priors: PRIORS } = CALIBRATION;

export interface Term {
  name: string;
  /** Among its block's unknowns. */
  unknown: number;
  /** The prior's deviation where the given value is sound, and where it is not. */
  sound: number;
  wrong: number;
}

export interface Part {
  camera: number;
  from: number;
  quantity: Quantity;
  block: Block;
  /** The block's given value. */
  given: Pose | readonly number[];
  terms: Term[];
}

/** The nearest model with two radial terms, for those that have fewer. Its further parameters start at zero. */
const WITH_RADIAL_TERMS: Partial<Record<CameraModelName, CameraModelName>> = {
  SIMPLE_PINHOLE: 'RADIAL',
  SIMPLE_RADIAL: 'RADIAL',
  PINHOLE: 'FULL_OPENCV',
  OPENCV: 'FULL_OPENCV',
  SIMPLE_FISHEYE: 'RADIAL_FISHEYE',
  SIMPLE_RADIAL_FISHEYE: 'RADIAL_FISHEYE',
  FISHEYE: 'OPENCV_FISHEYE',
};

function inModel(camera: RigCamera, model: CameraModelName): RigCamera {
  const sized = (params: readonly number[]): number[] =>
    CAMERA_MODELS[model].paramNames.map((_, at) => params[at] ?? 0);
  if (model === camera.model) return camera;
  const changes = camera.changes?.map((change) => ({ ...change, params: sized(change.params) }));
  return { ...camera, model, params: sized(camera.params), ...(changes && { changes }) };
}

/** The same rig, in models that can show a distortion which the given ones leave out. */
export const withFullLenses = (rig: Rig): Rig => ({
  ...rig,
  cameras: rig.cameras.map((camera) => inModel(camera, WITH_RADIAL_TERMS[camera.model] ?? camera.model)),
});

/** The opposite, for each lens whose further terms are still zero. */
export function withGivenModels(rig: Rig, given: Rig): Rig {
  const cameras = rig.cameras.map((camera, at) => {
    const { model, params } = given.cameras[at];
    const isPlain = [camera, ...(camera.changes ?? [])].every((each) =>
      each.params.slice(params.length).every((x) => x === 0),
    );
    return isPlain ? inModel(camera, model) : camera;
  });
  return { ...rig, cameras };
}

/** The terms that bend a lens radially, lowest order first. Two describe nearly any lens. */
const RADIAL_TERMS = /^(k[012]?|omega|alpha|r)$/;
const FINER_TERMS = /^(k3|p1|p2)$/;

/** How far a unit of a distortion term moves the pixels, as a share of the image's half diagonal. */
function leverageOf(camera: Camera, term: number): number {
  const [terms, step, lens] = [distortionOf(camera), 1e-6, lensOf(camera)];
  const moved = lensOf({
    ...camera,
    params: lensParams(camera, pinholeOf(camera), terms.with(term, terms[term] + step)),
  });
  const shifts = [0.1, 0.3, 0.5, 0.7, 0.9].flatMap((x, _, all) =>
    all.flatMap((y) => {
      const ray = lens.rayOf([x * camera.width, y * camera.height]);
      const [before, after] = [lens, moved].map((each) => ray && each.pixelOf(ray));
      return before && after ? Math.hypot(after[0] - before[0], after[1] - before[1]) / step : [];
    }),
  );
  return rootMeanSquare(shifts) / (Math.hypot(camera.width, camera.height) / 2);
}

/** A camera at the rig's origin and along its axes defines its frame, even if it is the one that was knocked. */
export const definesFrame = ({ rigFromCamera: { quaternionWxyz, translation } }: RigCamera): boolean =>
  Math.hypot(...quaternionWxyz.slice(1), norm(translation)) < 1e-9;

const turnsOf = ({ cameras }: RigBlocks, given: Rig): Vec3[] =>
  cameras.map(([{ mount }], at) =>
    rotationStepBetween(given.cameras[at].rigFromCamera.quaternionWxyz, mount.value.quaternionWxyz),
  );

const leastAt = (values: readonly number[]): number => values.indexOf(Math.min(...values));

/** Images show only how the cameras are turned against one another. So one keeps its rotation, and with it the rig its axes. */
function anchorOf(blocks: RigBlocks, given: Rig): number {
  const reference = given.cameras.findIndex(definesFrame);
  return reference >= 0 ? reference : leastAt(turnsOf(blocks, given).map(norm));
}

/**
 * Where the others have all turned alike, it is the anchor that was wrong. Turns the rig's axes so that the camera which
 * agrees best with the rest keeps its given rotation. False if that is the anchor already, or as good as.
 */
export function anchorAtSteadiest({ rig: blocks, frames }: Problem, given: Rig): boolean {
  const turns = turnsOf(blocks, given);
  const spreads = turns.map((own) => sum(turns.map((other) => distance(own, other))));
  const [anchor, steadiest] = [anchorOf(blocks, given), leastAt(spreads)];
  if (
    given.isGuessed ||
    definesFrame(given.cameras[anchor]) ||
    spreads[anchor] - spreads[steadiest] < CALIBRATION.findings.angle
  )
    return false;
  const back = [0, 0, 0, ...scale(turns[steadiest], -1)];
  for (const { mount } of blocks.cameras.flat()) mount.value = stepPose(mount.value, back);
  const [{ mount }] = blocks.cameras[steadiest];
  mount.value = { ...mount.value, quaternionWxyz: given.cameras[steadiest].rigFromCamera.quaternionWxyz };
  for (const { pose } of frames) pose.value = compose(pose.value, invert(stepPose(IDENTITY_POSE, back)));
  return true;
}

/** `given` has the lens models of `blocks`. `period` is the usual time between frames, or 0 where their motion is not known. */
export function partsOf(blocks: RigBlocks, given: Rig, period: number): Part[] {
  const [anchor, baseline] = [anchorOf(blocks, given), longestBaseline(given)];
  const term = (
    name: string,
    unknown: number,
    prior: Record<'sound' | 'wrong' | 'guessed', number>,
    unit = 1,
  ): Term => ({
    name,
    unknown,
    sound: unit * prior.sound,
    wrong: unit * (given.isGuessed ? prior.guessed : prior.wrong),
  });
  const seconds = { sound: Math.min(PRIORS.seconds.sound, period / 10), wrong: PRIORS.seconds.wrong * period };

  return given.cameras.flatMap((own, camera) => {
    const [names, pinhole, { focal }] = [distortionNames(own), pinholeOf(own), lensOf(own)];
    const distortions = (pattern: RegExp, quantity: 'distortion' | 'finer'): Term[] =>
      names.flatMap((name, k) => (pattern.test(name) ? term(name, k, PRIORS[quantity], 1 / leverageOf(own, k)) : []));
    const isMounted = given.cameras.length > 1 && !(camera === anchor && definesFrame(own));
    const axes = isMounted ? ['x', 'y', 'z'] : [];
    const pinholeTerms = [
      term('focal', 0, PRIORS.focal),
      term('cx', 1, PRIORS.centre, focal),
      term('cy', 2, PRIORS.centre, focal),
      term('aspect', 3, PRIORS.aspect),
    ].slice(0, pinhole.length);
    const timing = [own.timeShift ?? 0, own.readout ?? 0];
    const kinds: [Quantity, Exclude<keyof CameraBlocks, 'from'>, Part['given'], Term[]][] = [
      ['rotation', 'mount', own.rigFromCamera, axes.map((name, k) => term(name, 3 + k, PRIORS.rotation))],
      ['position', 'mount', own.rigFromCamera, axes.map((name, k) => term(name, k, PRIORS.position, baseline))],
      ['focal', 'pinhole', pinhole, pinholeTerms.slice(0, 1)],
      ['centre', 'pinhole', pinhole, pinholeTerms.slice(1)],
      ['distortion', 'distortion', distortionOf(own), distortions(RADIAL_TERMS, 'distortion').slice(0, 2)],
      ['finer', 'distortion', distortionOf(own), distortions(FINER_TERMS, 'finer')],
      ['shift', 'timing', timing, camera > 0 ? [{ name: 'timeShift', unknown: 0, ...seconds }] : []],
      ['readout', 'timing', timing, [{ name: 'readout', unknown: 1, ...seconds }]],
    ];
    return blocks.cameras[camera].flatMap((stretch, at) =>
      kinds.flatMap(([quantity, name, value, all]) => {
        const terms = all.filter(({ wrong }) => wrong > 0 && wrong < Infinity);
        const isHeld = at === 0 ? quantity === 'rotation' && camera === anchor : name === 'timing';
        const isOwn = terms.length > 0 && !isHeld;
        return isOwn ? { camera, from: stretch.from, quantity, block: stretch[name], given: value, terms } : [];
      }),
    );
  });
}

const isPose = (value: Part['given']): value is Pose => 'translation' in value;

/** Each term's present change from its given value. */
export function changesOf({ block, given, terms }: Part): number[] {
  const changes = isPose(given)
    ? stepBetween(given, block.value as Pose)
    : given.map((x, k) => (block.value as readonly number[])[k] - x);
  return terms.map(({ unknown }) => changes[unknown]);
}

/** Puts a part's given values back, exactly. */
export function restore({ block, given, terms, quantity }: Part): void {
  const field = quantity === 'rotation' ? 'quaternionWxyz' : 'translation';
  block.value = isPose(given)
    ? { ...(block.value as Pose), [field]: given[field] }
    : (block.value as readonly number[]).map((x, k) => (terms.some(({ unknown }) => unknown === k) ? given[k] : x));
}

/** A part that is not known to be wrong, in a calibration that has other errors, is `inexact`. */
export type Prior = 'sound' | 'inexact' | 'wrong';

export const deviationOf = (term: Term, prior: Prior): number =>
  prior === 'inexact' ? Math.sqrt(term.sound * term.wrong) : term[prior];

/** Frees the parts to which `priorOf` gives a prior, and holds the others. Returns those priors. */
export function freeParts(parts: readonly Part[], priorOf: (part: Part) => Prior | undefined): Factor[] {
  const deviations = new Map(parts.map(({ block, given }) => [block, { given, own: block.free.map(() => Infinity) }]));
  for (const part of parts) {
    const prior = priorOf(part);
    for (const term of prior ? part.terms : [])
      deviations.get(part.block)!.own[term.unknown] = deviationOf(term, prior!);
  }
  return [...deviations].flatMap(([block, { given, own }]) => {
    block.free = own.map(Number.isFinite);
    if (!block.free.includes(true)) return [];
    if (!isPose(given)) return vectorPrior(block as Block<readonly number[]>, given, own);
    const covariance = Array.from({ length: 36 }, (_, at) => (at % 7 ? 0 : Math.min(own[at / 7], 1e9) ** 2));
    return posePrior(block as Block<Pose>, given, covariance);
  });
}
