/** Frames and landmarks of another world, brought in by a similarity and then free to bend: for control points and merged maps. */
import { compose, invert, scalePose, type Pose } from '../geometry/pose.js';
import { movePose, type Similarity } from '../geometry/similarity.js';
import { distance, type Vec3 } from '../geometry/vector.js';
import { median } from '../numeric/statistics.js';
import type { Block, Factor } from './blocks.js';
import { relativePose, scaleOf, similarityNode, type SimilarityNode } from './factors/similarities.js';
import type { Problem } from './problem.js';

/** The similarity that takes a body from `before` to `after`, and multiplies the lengths around it by `scale`. */
export const similarityBetween = (before: Pose, after: Pose, scale: number): Similarity => ({
  scale,
  motion: compose(after, invert(scalePose(before, scale))),
});

/** The other world as a whole. It turns about `anchor`, a pose of that world near the frames. */
export class CarriedWorld {
  readonly node: SimilarityNode;

  constructor(
    start: Similarity,
    private readonly anchor: Pose,
  ) {
    this.node = similarityNode(movePose(start, anchor), start.scale);
  }

  get similarity(): Similarity {
    return similarityBetween(this.anchor, this.node.pose.value, scaleOf(this.node));
  }

  /** Holds a frame to its pose in the other world, where it has this covariance times `inflation`. */
  tie(pose: Block<Pose>, own: Pose, covariance: readonly number[], inflation = 1): Factor {
    const [position, rotation] = [0, 21].map((at) =>
      Math.sqrt((inflation * (covariance[at] + covariance[at + 7] + covariance[at + 14])) / 3),
    );
    return relativePose(this.node, { ...this.node, pose }, compose(invert(this.anchor), own), { position, rotation });
  }
}

/** For each frame, the median distance to the landmarks that it observes; NaN where it has none. */
export function frameDepths(problem: Problem): number[] {
  const { frames, starts, views, cameraCount } = problem;
  const ranges = frames.map((): number[] => []);
  for (let landmark = 0; landmark < problem.landmarkCount; landmark++) {
    const position: Vec3 = problem.positionOf(landmark);
    for (let at = starts[landmark]; at < starts[landmark + 1]; at++) {
      const frame = Math.floor(views[at] / cameraCount);
      ranges[frame].push(distance(position, frames[frame].pose.value.translation));
    }
  }
  return ranges.map(median);
}
