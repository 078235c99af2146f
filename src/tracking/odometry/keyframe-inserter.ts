import { adjust } from '../../adjust/adjust.js';
import { RigBlocks } from '../../adjust/rig-blocks.js';
import { lensOf } from '../../geometry/camera/camera.js';
import { isTimed, timesOf } from '../../geometry/motion.js';
import type { Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { angleBetween, rotate } from '../../geometry/rotation.js';
import { distance, dot, type Vec3 } from '../../geometry/vector.js';
import { support, type FoundEstimate } from '../frame.js';
import { depthAt, mappedViews, type MappedView } from './keyframe-map.js';
import { KeyframeProblem } from './keyframe-problem.js';
import { landmarksOf, type Chain, type Keyframe } from './keyframe.js';
import { addLines } from './new-lines.js';
import { addPoints } from './new-points.js';
import { ODOMETRY } from './options.js';
import { wake } from './retirement.js';

const { keyframes: OPTIONS } = ODOMETRY;
/** The newest, the previous one and an older one. */
const PARTNER_KEYFRAMES = 3;

const forward = ({ worldFromCamera }: MappedView): Vec3 => rotate(worldFromCamera.quaternionWxyz, [0, 0, 1]);

/** From the axis to the middle of the image's longer side. */
function halfField(rig: Rig, { camera }: MappedView): number {
  const lens = lensOf(rig.cameras[camera]);
  const ray = lens.rayOf(lens.width > lens.height ? [0, lens.cy] : [lens.cx, 0]);
  return ray ? Math.acos(ray[2]) : Math.PI / 2;
}

/** Each image of the newest keyframe, with the images to triangulate it against, in the order to try them. */
function partnersOfNewest(rig: Rig, keyframes: readonly Keyframe[]): [MappedView, MappedView[]][] {
  const [newest, previous, older] = Array.from({ length: PARTNER_KEYFRAMES }, (_, back) =>
    mappedViews(rig, keyframes.toReversed().slice(back, back + 1)),
  );
  return newest.map((own) => {
    const rotation = (other: MappedView): number => Math.acos(Math.min(1, dot(forward(own), forward(other))));
    const overlaps = (other: MappedView): boolean => rotation(other) < halfField(rig, own) + halfField(rig, other);
    const mostAlike = (views: MappedView[], count: number): MappedView[] =>
      views.toSorted((a, b) => rotation(a) - rotation(b)).slice(0, count);
    // Cameras that have had their turn come first, so that this one joins their landmarks before it makes its own.
    const partners = [
      ...newest.filter(({ camera }) => camera < own.camera),
      ...mostAlike(previous, 1),
      ...newest.filter(({ camera }) => camera > own.camera),
      ...mostAlike(previous, 3).slice(1),
      ...mostAlike(older, 1),
    ];
    return [own, partners.filter(overlaps)];
  });
}

/** How far a pose is from a keyframe, where 1 is as far as the next keyframe should be. */
export function remoteness({ worldFromRig }: Keyframe, pose: Pose, depth: number, step: number = OPTIONS.step): number {
  const bySteps = distance(pose.translation, worldFromRig.translation) / (step * depth);
  return Math.max(bySteps, angleBetween(pose.quaternionWxyz, worldFromRig.quaternionWxyz) / OPTIONS.rotation);
}

/** Whether a frame has moved far enough from its keyframe to be one. `bestSupport` is the most inliers since then. */
export function needsKeyframe(last: Keyframe, depth: number, estimate: FoundEstimate, bestSupport: number): boolean {
  const isFading = support(estimate) < Math.max(bestSupport / 2, OPTIONS.thinSupport);
  return remoteness(last, estimate.worldFromRig, depth, isFading ? OPTIONS.smallStep : OPTIONS.step) > 1;
}

/**
 * The second keyframe is placed by what the cameras shared in the first, which a motion that is a little off displaces. So
 * the search between the two starts wider. Under a motion that is far off, it would only let wrong depths in.
 */
function slackOf(rig: Rig, recent: Chain): number {
  const [first, second] = recent;
  if (recent.length !== 2 || !second.motion || !isTimed(rig, second)) return 1;
  const [[start, end], [speed, turning]] = [timesOf(rig, second), second.motion.deviations];
  const angle = (end - start) * Math.hypot(turning, speed / (depthAt(rig, first) || Infinity));
  return angle * lensOf(rig.cameras[0]).focal < OPTIONS.startingSlack ? OPTIONS.startingSlack : 1;
}

/**
 * Local mapping for the last of the `recent` keyframes, which was placed with `inliers`: new landmarks, then an
 * adjustment of the window. The world rests on `first`.
 */
export function mapNewestKeyframe(rig: Rig, recent: Chain, first: Keyframe, inliers: number): void {
  const { window, thinSupport } = OPTIONS;
  const isRough = recent.length > 1 && inliers < thinSupport;
  for (const keyframe of recent.slice(-PARTNER_KEYFRAMES)) wake(rig, keyframe);
  const slack = slackOf(rig, recent);
  const slacks = slack > 1 ? [slack, 1] : isRough ? [1, 1] : [1];
  for (const lossScale of slacks) {
    for (const [own, partners] of partnersOfNewest(rig, recent)) {
      addPoints(rig, own, partners, lossScale);
      if (lossScale === 1) addLines(own, partners);
    }
    const iterations = slacks.length > 1 || recent.length <= window ? 6 : 2;
    if (recent.length === 1) return;
    const free = recent.slice(-window);
    const problem = new KeyframeProblem(new RigBlocks(rig), free, first, landmarksOf(free));
    if (lossScale > 1) adjust(problem, { iterations, lossScale: lossScale / 2 });
    adjust(problem, { iterations });
    problem.writeBack();
  }
}
