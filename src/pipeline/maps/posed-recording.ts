// `map build --poses`: a map from a rig's frames and a trajectory.
import { longestBaseline, scaleRig } from '../../geometry/rig.js';
import { compose, IDENTITY_POSE, invert, scalePose, type Pose } from '../../geometry/pose.js';
import { norm } from '../../geometry/vector.js';
import { readFramePoses, type FramePoses } from '../../ingest/trajectories/frame-poses.js';
import { refuse } from '../../io/input-error.js';
import { buildLandmarkMap } from '../../map/build/build-landmark-map.js';
import { MAP_BUILD_OPTIONS } from '../../map/build/options.js';
import { poseClockOffset } from '../../map/build/pose-clock.js';
import { measureUnit } from '../../map/build/pose-unit.js';
import { placed, type PosedView, type RigViews } from '../../map/build/view-appearance.js';
import { isNewView } from '../../map/build/view-scouting.js';
import type { PreparedMap } from '../../map/file/prepared-map.js';
import { withViewCovariances } from '../../map/uncertainty.js';
import { SCALE } from '../../tracking/scale/scale.js';
import { checkRecording } from '../checks.js';
import type { RunContext } from '../context.js';
import type { Settings } from '../options/settings.js';
import { namedFrame } from '../pose-of.js';
import { planFrames } from '../sources/frame-plan.js';
import { sourceOpener } from '../sources/open-source.js';
import { checkedPoses, warnOfLonelyViews } from './given-poses.js';
import { readPosedFrames, rigMap, withRotationsOf, type PosedFrame, type RigImage } from './rig-map.js';

type View = RigImage & PosedView & { time: number };

/** Frames keep the first camera's clock. The IMU, and any other frame that is no camera, keeps the rig's. */
function clockAhead({ settings: { poseOf }, givenRig, rig }: RunContext): number {
  if (poseOf === null) return 0;
  const camera = [...rig.cameras, ...givenRig.cameras].find(({ name }) => name === poseOf);
  return (rig.cameras[0].timeShift ?? 0) - (camera?.timeShift ?? 0);
}

function givenPoses(context: RunContext, file: string): FramePoses {
  const given = readFramePoses(
    file,
    context.recording!.frames.map(({ time }) => time),
    planFrames(context, undefined).map(({ index }) => index),
    (message) => context.warn(message),
    clockAhead(context),
  );
  if (!given.poses.some(Boolean))
    refuse(
      file,
      `none of the ${given.poses.length} selected frames has a pose here`,
      'Widen --frames, or leave it out.',
    );
  return given;
}

/** Reads every frame, and keeps those that add a viewpoint, and the last. The rig is still in metres. */
async function readKeyframes(context: RunContext, frames: readonly PosedFrame[]): Promise<RigViews<View>> {
  const poses: Pose[] = [];
  const views: RigViews<View>['views'] = [];
  const latest = new Map<number, PosedView>();
  let at = 0;
  for await (const images of readPosedFrames(context, context.rig, frames)) {
    const { worldFromRig, time } = frames[at++];
    const adds = (image: RigImage & PosedView): boolean =>
      !latest.has(image.mount) || isNewView(latest.get(image.mount)!, image);
    if (images.length === 0 || (at < frames.length && !images.some(adds))) continue;
    for (const image of images) {
      latest.set(image.mount, image);
      views.push({ ...image, time, frame: poses.length });
    }
    poses.push(worldFromRig);
  }
  return { rig: context.rig, poses, views };
}

/** rigFromFrame in metres, for the frame whose poses are given. */
function givenFrame({ settings: { poseOf }, givenRig, rig }: RunContext): Pose {
  return poseOf === null ? IDENTITY_POSE : namedFrame(poseOf, givenRig, rig);
}

/** The rig's poses from that frame's, in a world of which one unit is `metresPerUnit`. */
function ofRig(keyframes: RigViews<View>, rigFromFrame: Pose, metresPerUnit: number): RigViews<View> {
  if (rigFromFrame === IDENTITY_POSE) return keyframes;
  const frameFromRig = invert(scalePose(rigFromFrame, 1 / metresPerUnit));
  return { ...keyframes, poses: keyframes.poses.map((pose) => compose(pose, frameFromRig)) };
}

function clockOffsetOf(context: RunContext, keyframes: RigViews<View>, { poseAt }: FramePoses, metres: number): number {
  if (!poseAt) return 0;
  const rigFromFrame = givenFrame(context);
  const frameFromRig = invert(scalePose(rigFromFrame, 1 / metres));
  const inUnits = placed(keyframes, ofRig(keyframes, rigFromFrame, metres).poses, scaleRig(context.rig, 1 / metres));
  return poseClockOffset(inUnits, (time) => {
    const pose = poseAt(time);
    return pose && compose(pose, frameFromRig);
  });
}

/** The keyframes, posed on the images' clock, and how many frames have a pose. That is still of the frame that `--pose-of` names. */
async function timedKeyframes(
  context: RunContext,
  file: string,
  given: FramePoses,
  metres: number,
): Promise<{ keyframes: RigViews<View>; count: number; offset: number }> {
  const planned = planFrames(context, undefined);
  const posed = (poses: FramePoses['poses']): PosedFrame[] =>
    planned.flatMap((frame, at) => (poses[at] ? [{ ...frame, worldFromRig: poses[at] }] : []));
  let frames = posed(given.poses);
  let keyframes = await readKeyframes(context, frames);
  const offset = clockOffsetOf(context, keyframes, given, metres);
  if (offset !== 0) {
    // Other frames may have a pose now.
    frames = posed(planned.map(({ time }) => given.poseAt!(time - offset)));
    keyframes = await readKeyframes(context, frames);
  }
  if (frames.length < planned.length)
    context.warn(
      `${file} has no pose for ${planned.length - frames.length} of the ${planned.length} selected frames, which are not used`,
    );
  return { keyframes, count: frames.length, offset };
}

/** The poses are in metres, unless the user or their file says otherwise, or the rig's baselines rule that out. */
function unitOf(
  context: RunContext,
  file: string,
  keyframes: RigViews,
  known: number | undefined,
): Pick<PreparedMap, 'metresPerMapUnit' | 'scaleUncertainty'> {
  if (!(longestBaseline(keyframes.rig) > 0)) return { metresPerMapUnit: known ?? null };
  const unit = measureUnit(keyframes);
  const tolerance = MAP_BUILD_OPTIONS.poseFit.metricTolerance + 3 * (unit?.uncertainty ?? 0);
  if (!unit || Math.abs(Math.log(unit.metres / (known ?? 1))) < tolerance) return { metresPerMapUnit: known ?? 1 };
  const measured = `the rig's baselines make one unit of these poses ${Number(unit.metres.toPrecision(3))} m`;
  if (known !== undefined) {
    context.warn(
      `${file}: ${measured}, and not ${known} m, so the poses do not fit the rig; check the rig's unit and --map-scale`,
    );
    return { metresPerMapUnit: known };
  }
  context.warn(`${file}: ${measured}, which the map takes as its scale; give --map-scale if you know it`);
  return {
    metresPerMapUnit: unit.metres,
    scaleUncertainty: Math.hypot(unit.uncertainty, SCALE.calibrationUncertainty),
  };
}

/** `file` holds worldFromRig poses, or those of `--pose-of`. The rig is checked against the images first, as in a run. */
export async function mapOfPosedRecording(
  opened: RunContext,
  file: string,
  refines: boolean,
  use: Settings['use'],
): Promise<PreparedMap> {
  // A bad file is refused before any long work.
  givenFrame(opened);
  givenPoses(opened, file);
  const { context, withheld } = await checkRecording(opened, sourceOpener(false));
  if (withheld)
    refuse(opened.inputs.rig!, `no map is built, for a ${withheld.code} that would spoil it`, withheld.message);
  const given = givenPoses(context, file);
  const { metresPerUnit, origin, coordinateSystem, covarianceAt } = given;
  const rigFromFrame = givenFrame(context);
  const { mapScale, poseOf } = context.settings;
  const known = mapScale === 'auto' ? metresPerUnit : mapScale;
  const { keyframes, count, offset } = await timedKeyframes(context, file, given, known ?? 1);
  const shifted = `${Number(offset.toFixed(4))} s was added to the poses' times`;
  if (offset !== 0) context.warn(`${file}: its clock is not the images', so ${shifted}`);
  const unit = unitOf(context, file, ofRig(keyframes, rigFromFrame, known ?? 1), known);
  if (unit.metresPerMapUnit === null && norm(rigFromFrame.translation) > 0)
    context.warn(
      `${file}: the offset of ${poseOf} takes these poses as metres; give --map-scale to confirm or change that`,
    );
  const metres = unit.metresPerMapUnit ?? 1;
  const inUnits = placed(keyframes, ofRig(keyframes, rigFromFrame, metres).poses, scaleRig(context.rig, 1 / metres));
  const { rig, views, notes, misfit } = await checkedPoses(context, file, inUnits, refines);
  if (misfit) refuse(file, misfit.problem, misfit.cure);

  const built = await buildLandmarkMap(views, context.step.bind(context), { use });
  warnOfLonelyViews(context, file, built);
  const story = [
    `It was built from ${keyframes.poses.length} of the ${count} frames that had a given pose.`,
    ...(offset === 0 ? [] : [`To fit its images, ${shifted}.`]),
    ...notes,
  ];
  const map = {
    ...(await rigMap(context, withRotationsOf(rig, context.rig), built, views, story)),
    ...unit,
    origin,
    coordinateSystem,
  };
  return withViewCovariances(map, (_, at) => covarianceAt?.(views[at].time - offset));
}
