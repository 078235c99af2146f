// What is said and done about poses that came with no points to vouch for them.
import { degrees } from '../../geometry/rotation.js';
import { someOf } from '../../ingest/frames/folder.js';
import { inSteps } from '../../map/build/build-landmark-map.js';
import { MAP_BUILD_OPTIONS } from '../../map/build/options.js';
import { lonelyViews, poseFit, strayFrames, type PoseFit } from '../../map/build/pose-fit.js';
import { refinePoses } from '../../map/build/refine-poses.js';
import { withoutFrames, type PosedView, type RigViews } from '../../map/build/view-appearance.js';
import type { LandmarkMap } from '../../map/landmark-map.js';
import type { WorkContext } from '../context.js';

export type CheckedPoses<View extends PosedView> = RigViews<View> & {
  /** For the map's own record. */
  notes: string[];
  /** Why no map may be built on them. */
  misfit?: { problem: string; cure: string };
};

const twoDigits = (value: number): number => Number(value.toPrecision(2));

const evidence = ({ angle }: PoseFit): string =>
  `matches between neighbouring images miss where the poses put them by ${twoDigits(degrees(angle))}°`;

function misfitOf(fit: PoseFit): CheckedPoses<PosedView>['misfit'] {
  const problem = `the poses do not fit the images: ${evidence(fit)}`;
  if (fit.mistake)
    return {
      problem: `${problem}. They seem to be ${fit.mistake}`,
      cure: 'Convert them, and build the map again.',
    };
  return {
    problem,
    cure: "Check that they are of these images, on the same clock, and of the cameras' own frame and not another sensor's.",
  };
}

/** Checks the poses against their images, and with `refines` adjusts them. `file` holds them. */
export async function checkedPoses<View extends PosedView>(
  context: WorkContext,
  file: string,
  all: RigViews<View>,
  refines: boolean,
): Promise<CheckedPoses<View>> {
  const fit = poseFit(all);
  if (fit.verdict === 'wrong') return { ...all, notes: [], misfit: misfitOf(fit) };
  const stage = 'comparing the poses with the images';
  const strays = await inSteps(strayFrames(all, fit), context.step.bind(context), stage, all.views.length);
  const names = new Map(all.views.toReversed().map(({ frame, name }) => [frame, name]));
  const jumps = `they jump ${someOf(strays.jumps.map(([a, b]) => `from ${names.get(a)} to ${names.get(b)}`))}`;
  if (strays.frames.size > MAP_BUILD_OPTIONS.poseFit.jump.mostStrays * all.poses.length) {
    const cure = 'Correct them, or build the map from one side of a jump, and grow it with run --save-map.';
    return { ...all, notes: [], misfit: { problem: `the poses do not fit the images: ${jumps}`, cure } };
  }
  const left = someOf([...strays.frames].map((frame) => names.get(frame)!));
  if (strays.frames.size > 0)
    context.warn(
      `${file}: ${strays.frames.size} of the poses (${left}) do not fit the images, and are left out: ${jumps}`,
    );
  const given = withoutFrames(all, strays.frames);
  if (refines) {
    const { change, ...refined } = await refinePoses(given, fit, context.step.bind(context));
    const after = poseFit(refined);
    if (after.verdict === 'rough' || after.verdict === 'wrong')
      context.warn(`${file}: even after refining the poses, ${evidence(after)}; check the calibration`);
    const moved = `${twoDigits(change.position)} units and ${twoDigits(degrees(change.rotation))}°`;
    return { ...refined, notes: [`Its poses were refined, which moved them by a median of ${moved}.`] };
  }
  if (fit.verdict !== 'rough') return { ...given, notes: [] };
  context.warn(
    `${file}: the poses do not fit the images well: ${evidence(fit)}, so the map will be thin and as rough as they are. Give --refine-poses to rigpath map build`,
  );
  return { ...given, notes: [`Its poses are rough: ${evidence(fit)}.`] };
}

export function warnOfLonelyViews(context: WorkContext, file: string, map: LandmarkMap): void {
  const names = lonelyViews(map).map((view) => map.views[view].name);
  if (names.length === 0) return;
  context.warn(
    `${file}: ${names.length} of the ${map.views.length} images (${someOf(names)}) share next to nothing with the others. Their poses may not fit them, or they may be bare or look elsewhere`,
  );
}
