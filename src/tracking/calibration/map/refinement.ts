/**
 * `rig refine`: the parts of a rig that the user asks for, fitted to many frames, whether or not they look wrong.
 *
 * A map that was made with one of the rig's lenses has taken that lens's error into its shape, and would only confirm it.
 * Such a lens is held.
 */
import type { Block, Factor } from '../../../adjust/blocks.js';
import { OBSERVATION_SIZE, type Problem } from '../../../adjust/problem.js';
import { distortionNames, distortionOf } from '../../../adjust/rig-blocks.js';
import { CAMERA_MODELS } from '../../../geometry/camera/camera-models.js';
import { lensOf } from '../../../geometry/camera/camera.js';
import { stepBetween, type Pose } from '../../../geometry/pose.js';
import { longestBaseline, type Rig } from '../../../geometry/rig.js';
import { degrees } from '../../../geometry/rotation.js';
import { median, sum } from '../../../numeric/statistics.js';
import type { CalibrationEstimate, Quantity } from '../../../results/calibration.js';
import { definesFrame, freeParts, partsOf, withFullLenses, type Part } from '../parts.js';
import { isMount, MapFit, narrowed, withMountsOf, type MapContext } from './map-fit.js';
import { MAP_CALIBRATION } from './options.js';
import { matchCount, matchesOf, placed, roughScale, type Sighting } from './sightings.js';

const { refining: REFINING, lossScales: LOSS, searches: SEARCHES } = MAP_CALIBRATION;

export const RIG_PARTS = ['rotations', 'positions', 'intrinsics'] as const;
export type RigPart = (typeof RIG_PARTS)[number];

const QUANTITIES: Record<RigPart, Quantity[]> = {
  rotations: ['rotation'],
  positions: ['position'],
  intrinsics: ['focal', 'centre', 'distortion', 'finer'],
};

export type HoldReason = 'defines-frame' | 'too-few-frames' | 'undetermined' | 'no-evidence' | 'made-the-map';

/** In degrees about the rig's axes, millimetres along them, pixels, or a distortion term's own unit. */
export interface Change {
  quantity: 'rotation' | 'position' | 'focal' | 'centre' | 'distortion';
  name: string;
  change: number;
  /** One standard deviation. */
  deviation: number;
  held?: HoldReason;
}

export interface CameraChanges {
  name: string;
  frames: number;
  matches: number;
  /** The robust deviation of its residuals afterwards, in pixels; NaN without matches. */
  residual: number;
  changes: Change[];
}

export interface Refining {
  parts: readonly RigPart[];
  /** Where it is known. */
  metresPerMapUnit: number | null;
  /** The cameras whose lens is one that the map was made with. */
  camerasOfMap: readonly string[];
  /** How many of the pixels to report lie along one of a camera's. */
  pixelSize(camera: { name: string }): number;
}

/** With no camera that defines the rig's frame, the cameras keep their mean rotation and their centroid. */
function frameGauge(blocks: readonly Block<Pose>[], given: readonly Pose[], baseline: number): Factor {
  const weights = [0, 1, 2, 3, 4, 5].map((k) => 1e7 / (k < 3 ? baseline || 1 : 1));
  return {
    blocks,
    rows() {
      const steps = blocks.map(({ value }, at) => stepBetween(given[at], value));
      return weights.map((weight, k) => ({
        residual: weight * sum(steps.map((step) => step[k])),
        jacobians: blocks.map(() => weights.map((_, at) => (at === k ? weight : 0))),
      }));
    },
  };
}

/** Whether it is too loosely known to replace the given value. One that the frames plainly contradict is replaced all the same. */
function isVague(given: Rig, { camera, quantity, terms }: CalibrationEstimate): boolean {
  const { rotation, metres, shareOfBaseline, shareOfFocal } = REFINING.largestDeviations;
  const { focal } = lensOf(given.cameras.find(({ name }) => name === camera)!);
  const largest: Partial<Record<Quantity, number>> = {
    rotation,
    position: Math.max(metres, shareOfBaseline * longestBaseline(given)),
    focal: shareOfFocal,
    centre: shareOfFocal * focal,
  };
  const isContradicted = terms.some(({ change, deviation }) => Math.abs(change) > REFINING.contradiction * deviation);
  return !isContradicted && terms.some(({ deviation }) => deviation > (largest[quantity] ?? Infinity));
}

/** The rig with the asked parts fitted, and what each camera's change is. `given` is in metres. */
export async function refineOnMap(
  context: MapContext,
  given: Rig,
  sightings: readonly Sighting[],
  { parts: asked, metresPerMapUnit, camerasOfMap, pixelSize }: Refining,
): Promise<{ rig: Rig; cameras: CameraChanges[] }> {
  const quantities = asked.flatMap((part) => QUANTITIES[part]);
  const baseline = longestBaseline(given);
  const scale = metresPerMapUnit ? 1 / metresPerMapUnit : (roughScale(given, sightings) ?? 0);
  const fit = new MapFit(
    context,
    given,
    scale,
    sightings.map((each) => placed(given, scale, each)),
  );
  const mounted = [...given.cameras.keys()].filter((camera) => camera !== given.cameras.findIndex(definesFrame));
  const partsIn = ({ rig }: Problem): Part[] =>
    withMountsOf(mounted, partsOf(rig, withFullLenses(given), 0), rig, given);
  const [all, hasFrame] = [partsIn(fit.framesProblem()), mounted.length < given.cameras.length || mounted.length === 1];

  const held = new Map<string, HoldReason>();
  const keyOf = (camera: number, quantity: Quantity): string => `${given.cameras[camera].name} ${quantity}`;
  const countsOf = (camera: number): number[] =>
    fit.sightings.map(({ matches }) => matchCount(matchesOf(matches, camera)));
  for (const { camera, quantity } of all)
    if (countsOf(camera).filter(Boolean).length < MAP_CALIBRATION.fewestFrames)
      held.set(keyOf(camera, quantity), 'too-few-frames');
  for (const { camera, quantity } of all)
    if (!isMount({ quantity }) && camerasOfMap.includes(given.cameras[camera].name))
      held.set(keyOf(camera, quantity), 'made-the-map');
  /** Only the terms that the camera's own model has. */
  const chosenIn = (problem: Problem): Part[] =>
    narrowed(partsIn(problem), MAP_CALIBRATION.tolerance.first).flatMap((part) => {
      const names = distortionNames(given.cameras[part.camera]);
      const isDistortion = part.quantity === 'distortion' || part.quantity === 'finer';
      const terms = part.terms.filter(({ name }) => !isDistortion || names.includes(name));
      const isFree = quantities.includes(part.quantity) && !held.has(keyOf(part.camera, part.quantity));
      return isFree && terms.length > 0 ? { ...part, terms } : [];
    });
  const gauged = (problem: Problem): Problem => {
    const mounts = problem.rig.cameras.map(([{ mount }]) => mount);
    const poses = given.cameras.map(({ rigFromCamera }) => rigFromCamera);
    if (!hasFrame) problem.factors.push(frameGauge(mounts, poses, baseline));
    return problem;
  };
  const forced = ['rotation', 'position', 'focal', 'centre'] as const;

  // The scale is fitted to the positions as given, and then held, which keeps the rig's size.
  fit.isScaleFree = !metresPerMapUnit && baseline > 0;
  const fitWith = async (lossScales: readonly number[]): Promise<void> => {
    const problem = gauged(fit.problem());
    const chosen = (): Part[] =>
      chosenIn(problem).filter(({ quantity }) => !fit.isScaleFree || quantity !== 'position');
    await fit.calibrate({ given, lossScales, forced, chosen }, problem);
  };
  await fitWith(LOSS.far);
  const isScaleSeen = !fit.isScaleFree || fit.scale * baseline > fit.depth / REFINING.farthestScene;
  if (!isScaleSeen) for (const camera of given.cameras.keys()) held.set(keyOf(camera, 'position'), 'undetermined');
  if (fit.isScaleFree) {
    fit.rematch(SEARCHES.wide);
    await fitWith([2]);
  }
  fit.isScaleFree = false;
  fit.rematch(SEARCHES.wide);
  await fitWith([8, 2]);
  fit.rematch(SEARCHES.dense);

  const [start, located] = [fit.rig, fit.sightings];
  let [estimates, problem]: [CalibrationEstimate[], Problem] = [[], fit.problem()];
  // Holding one quantity sharpens those after it.
  for (let round = 0; round <= forced.length; round++) {
    [fit.rig, fit.sightings] = [round === 0 ? start : given, located];
    problem = gauged(fit.problem());
    ({ estimates } = await fit.calibrate(
      {
        given,
        lossScales: round === 0 ? [2, 1] : LOSS.far,
        forced,
        chosen: () => chosenIn(problem),
      },
      problem,
    ));
    const vague = estimates.filter((each) => isVague(given, each));
    const first = (['centre', 'focal', 'position', 'rotation'] as const).find((kind) =>
      vague.some(({ quantity }) => quantity === kind),
    );
    if (!first) break;
    for (const { camera, quantity } of vague) if (quantity === first) held.set(`${camera} ${quantity}`, 'undetermined');
  }

  const isFitted = ({ camera, quantity }: Part): boolean =>
    estimates.some(
      (each) => each.isRefined && each.camera === given.cameras[camera].name && each.quantity === quantity,
    );
  for (let round = 0; round < REFINING.sharpRounds; round++) {
    fit.rematch(SEARCHES.dense);
    problem = gauged(fit.problem());
    problem.factors.push(...freeParts(chosenIn(problem).filter(isFitted), () => 'wrong'));
    await fit.adjust(REFINING.sharpLoss, problem);
  }

  const cameras = given.cameras.map((before, camera): CameraChanges => {
    const [after, pixel, counts] = [fit.rig.cameras[camera], pixelSize(before), countsOf(camera)];
    const { paramNames } = CAMERA_MODELS[before.model];
    const changeOf = (quantity: Change['quantity'], name: string, change: number, term = name, unit = 1): Change => {
      const own = estimates.filter((each) => each.camera === before.name && each.isRefined);
      const kinds = quantity === 'distortion' ? [quantity, 'finer'] : [quantity];
      const found = own
        .flatMap((each) => (kinds.includes(each.quantity) ? each.terms : []))
        .find((each) => each.name === term);
      const aspect =
        quantity === 'focal' ? own.flatMap(({ terms }) => terms).find((each) => each.name === 'aspect') : undefined;
      if (found)
        return { quantity, name, change, deviation: unit * Math.hypot(found.deviation, aspect?.deviation ?? 0) };
      const reason = isMount({ quantity }) ? 'defines-frame' : 'no-evidence';
      return {
        quantity,
        name,
        change: 0,
        deviation: 0,
        held: held.get(keyOf(camera, quantity)) ?? reason,
      };
    };
    const step = stepBetween(before.rigFromCamera, after.rigFromCamera);
    const lens = paramNames.slice(
      0,
      paramNames.includes('cx') ? paramNames.indexOf('cx') + 2 + distortionOf(before).length : 0,
    );
    const changes = [
      ...['x', 'y', 'z'].map((axis, k) => changeOf('rotation', axis, degrees(step[3 + k]), axis, degrees(1))),
      ...['x', 'y', 'z'].map((axis, k) => changeOf('position', axis, 1000 * step[k], axis, 1000)),
      ...lens.map((name, at) => {
        const change = after.params[at] - before.params[at];
        if (at < paramNames.indexOf('cx'))
          return changeOf('focal', name, pixel * change, 'focal', pixel * after.params[at]);
        return /^c[xy]$/.test(name)
          ? changeOf('centre', name, pixel * change, name, pixel)
          : changeOf('distortion', name, change);
      }),
    ];
    const errors = Array.from(problem.errors, (error, at) => error * problem.pixels[OBSERVATION_SIZE * at + 4]).filter(
      (_, at) => problem.views[at] % given.cameras.length === camera,
    );
    return {
      name: before.name,
      frames: counts.filter(Boolean).length,
      matches: sum(counts),
      // The median length of a pair of normal errors is √(2 ln 2) deviations.
      residual: errors.length > 0 ? (pixel * median(errors)) / Math.sqrt(2 * Math.LN2) : NaN,
      changes: changes.filter(({ quantity }) => quantities.includes(quantity)),
    };
  });
  return { rig: fit.rig, cameras };
}
