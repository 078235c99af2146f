/**
 * A pose graph: spreads what loops say over the relative poses of a path, before bundle adjustment takes over. It is two
 * adjustments of the factors in factors/similarities.ts:
 *
 * 1. Scale. Each edge asks for a ratio between its nodes' scales.
 * 2. Poses, with those scales held.
 *
 * Both run first with loops at full weight, since they bear all of the drift, then under Cauchy's loss, and once more
 * without any loop that is left beyond it.
 *
 * Scale is a node's seventh unknown in Strasdat, Montiel and Davison, "Scale Drift-Aware Large Scale Monocular SLAM", RSS
 * 2010. Solving it first keeps a rig's metres where no loop asks for a change of them.
 */
import type { Pose } from '../geometry/pose.js';
import { adjust } from './adjust.js';
import type { Factor } from './blocks.js';
import { relativePose, scaleOf, scaleRatio, similarityNode, type SimilarityNode } from './factors/similarities.js';
import { Problem } from './problem.js';

export const POSE_GRAPH_OPTIONS = {
  iterations: 5,
  /** Of an edge of unit variance, in radians as the scene shows it. It is common to all, and so only says when to stop. */
  deviation: 1e-3,
  /** Cauchy's scale for loops, in the same measure. A loop left beyond it is wrong. */
  loopTolerance: 0.05,
} as const;

export interface PoseNode {
  worldFromRig: Pose;
}

export interface PoseEdge<Node extends PoseNode = PoseNode> {
  a: Node;
  b: Node;
  /** In a's present units. */
  aFromB: Pose;
  /** By how much b's surroundings must grow against a's. */
  factor: number;
  /** The scene's distance, at which a translation weighs like a rotation of one radian. */
  depth: number;
  /** Relative to the other edges'. */
  variance: number;
  isLoop: boolean;
}

export interface PoseGraphSolution<Edge> {
  /** For each free node: its pose, and what its surroundings' lengths are multiplied by. */
  poses: Pose[];
  factors: number[];
  /** The loops that the other edges contradict. */
  rejected: Set<Edge>;
}

/** Nodes that edges name and `free` does not list are held. The nodes themselves are not changed. */
export function solvePoseGraph<Edge extends PoseEdge>(
  free: readonly PoseNode[],
  edges: readonly Edge[],
): PoseGraphSolution<Edge> {
  const { iterations, deviation, loopTolerance } = POSE_GRAPH_OPTIONS;
  const moving = free.map(({ worldFromRig }) => similarityNode(worldFromRig, 1));
  const nodes = new Map(free.map((node, at) => [node, moving[at]]));
  const nodeOf = (node: PoseNode): SimilarityNode => nodes.get(node) ?? similarityNode(node.worldFromRig, 1, false);
  const links = edges.map((edge) => {
    const [a, b, rotation] = [nodeOf(edge.a), nodeOf(edge.b), deviation * Math.sqrt(edge.variance)];
    return {
      edge,
      tolerance: edge.isLoop ? loopTolerance / rotation : undefined,
      ofScale: scaleRatio(a, b, edge.factor, rotation),
      ofPose: relativePose(a, b, edge.aFromB, { position: rotation * edge.depth, rotation }),
    };
  });
  const solve = (used: typeof links, isRobust: boolean): void => {
    for (const kind of ['ofScale', 'ofPose'] as const) {
      const problem = new Problem();
      for (const { logScale } of moving) logScale.free = [kind === 'ofScale'];
      for (const link of used)
        problem.factors.push({ ...link[kind], lossScale: isRobust ? link.tolerance : undefined });
      adjust(problem, { iterations });
    }
  };
  const sizeOf = (factor: Factor): number => Math.hypot(...factor.rows().map(({ residual }) => residual));
  const holds = ({ ofPose, tolerance }: (typeof links)[number]): boolean => !tolerance || sizeOf(ofPose) < tolerance;

  solve(links, false);
  solve(links, true);
  if (!links.every(holds)) solve(links.filter(holds), true);
  return {
    poses: moving.map(({ pose }) => pose.value),
    factors: moving.map(scaleOf),
    rejected: new Set(links.filter((link) => !holds(link)).map(({ edge }) => edge)),
  };
}
