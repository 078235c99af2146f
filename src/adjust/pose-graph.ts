/**
 * A pose graph: spreads what loops say over the relative poses of a path, before bundle adjustment takes over.
 *
 * 1. Scale. Each edge asks for a ratio between its nodes' scales, which is linear in their logarithms.
 * 2. Poses, by Gauss-Newton. For an edge from a to b with the relative pose (Z, z), and a's scale s, the residuals are
 *
 *        t_b − t_a − s R_a z        and        log(R_b (R_a Z)ᵀ)
 *
 * Scale is a node's seventh unknown in Strasdat, Montiel and Davison, "Scale Drift-Aware Large Scale Monocular SLAM", RSS
 * 2010. Solving it first keeps the blocks 6 × 6, and bundle adjustment takes up the rest.
 */
import { compose, scalePose, stepBetween, stepPose, type Pose } from '../geometry/pose.js';
import { AXES, cross, subtract } from '../geometry/vector.js';
import { cauchyWeight } from '../numeric/loss.js';
import { BlockSystem } from '../numeric/sparse/block-system.js';
import { sum } from '../numeric/statistics.js';

export const POSE_GRAPH_OPTIONS = {
  iterations: 8,
  /** Loops have full weight for this many iterations, since at first they bear all of the drift. */
  plainIterations: 3,
  /** Cauchy's scale for loops from then on, in radians as the scene shows it. A loop left beyond it is wrong. */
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

/** One weighted residual, with its derivatives by the blocks of its edge's two nodes. */
interface Row {
  byA: readonly number[];
  byB: readonly number[];
  residual: number;
}

const unitRow = (k: number, value: number): number[] => [0, 0, 0, 0, 0, 0].with(k, value);

/** Least squares over edges, with six unknowns for each free node. */
class GraphSystem {
  readonly blocks: Map<PoseNode, number>;
  private readonly system: BlockSystem;

  constructor(
    free: readonly PoseNode[],
    private readonly edges: readonly PoseEdge[],
  ) {
    this.blocks = new Map(free.map((node, at) => [node, at]));
    this.system = new BlockSystem(
      free.length,
      edges.map(({ a, b }) => [this.blocks.get(a), this.blocks.get(b)]),
    );
  }

  /** The step that minimizes the rows; none where they leave a node free. */
  solve(rowsOf: (edge: PoseEdge) => Row[]): Float64Array {
    const { system, blocks } = this;
    system.clear();
    for (const edge of this.edges)
      for (const { byA, byB, residual } of rowsOf(edge))
        system.addRow(
          [
            [blocks.get(edge.a), byA],
            [blocks.get(edge.b), byB],
          ],
          residual,
        );
    return system.solve() ?? new Float64Array(6 * blocks.size);
  }
}

/** Nodes that edges name and `free` does not list are held. The nodes themselves are not changed. */
export function solvePoseGraph<Edge extends PoseEdge>(
  free: readonly PoseNode[],
  edges: readonly Edge[],
): PoseGraphSolution<Edge> {
  const { iterations, plainIterations, loopTolerance } = POSE_GRAPH_OPTIONS;
  const system = new GraphSystem(free, edges);
  const poses = new Map(free.map((node) => [node, node.worldFromRig]));
  const poseOf = (node: PoseNode): Pose => poses.get(node) ?? node.worldFromRig;
  let logScales: Float64Array = new Float64Array(6 * free.length);
  const factorOf = (node: PoseNode): number =>
    poses.has(node) ? Math.exp(logScales[6 * system.blocks.get(node)!]) : 1;
  const predicted = ({ a, aFromB }: PoseEdge): Pose => compose(poseOf(a), scalePose(aFromB, factorOf(a)));
  /** The six residuals as angles. */
  const errorOf = (edge: PoseEdge): number[] =>
    stepBetween(predicted(edge), poseOf(edge.b)).map((x, k) => (k < 3 ? x / (edge.depth * factorOf(edge.a)) : x));
  const squareOf = (edge: PoseEdge): number => sum(errorOf(edge).map((x) => x * x));

  for (let iteration = 0; iteration < iterations; iteration++) {
    const weigh = (edge: PoseEdge): number =>
      edge.isLoop && iteration >= plainIterations ? cauchyWeight(squareOf(edge), loopTolerance ** 2) : 1;
    const roots = new Map<PoseEdge, number>(edges.map((edge) => [edge, Math.sqrt(weigh(edge) / edge.variance)]));
    logScales = system.solve((edge) => {
      const root = roots.get(edge)!;
      return [{ byA: unitRow(0, -root), byB: unitRow(0, root), residual: -root * Math.log(edge.factor) }];
    });
    const step = system.solve((edge) => {
      const root = roots.get(edge)!;
      const perLength = root / (edge.depth * factorOf(edge.a));
      const lever = subtract(predicted(edge).translation, poseOf(edge.a).translation);
      return errorOf(edge).map((error, k) => ({
        byA: k < 3 ? [...AXES[k], ...cross(lever, AXES[k])].map((x) => -perLength * x) : unitRow(k, -root),
        byB: unitRow(k, k < 3 ? perLength : root),
        residual: root * error,
      }));
    });
    for (const [node, block] of system.blocks) poses.set(node, stepPose(poseOf(node), step, 6 * block));
  }
  return {
    poses: free.map(poseOf),
    factors: free.map(factorOf),
    rejected: new Set(edges.filter((edge) => edge.isLoop && !(squareOf(edge) < loopTolerance ** 2))),
  };
}
