import { carriedCovariance, stepPose, type Pose } from '../../geometry/pose.js';
import { rotate, rotationStepBetween, stepRotation } from '../../geometry/rotation.js';
import { movePoint, type Similarity } from '../../geometry/similarity.js';
import { add, addScaled, AXES, cross, dot, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { BlockSystem, type BlockJacobian } from '../../numeric/sparse/block-system.js';
import { sum } from '../../numeric/statistics.js';
import { GEOREFERENCE } from './options.js';
import { mix, type Between, type Nodes } from './path.js';

/** A node's unknowns are two blocks: the step of its pose, and that of its scale's logarithm. */
const blocksOf = (node: number): number[] => [2 * node, 2 * node + 1];
export const weighted = (parts: readonly BlockJacobian[], weight: number): BlockJacobian[] =>
  parts.map(([block, jacobian]) => [block, jacobian.map((x) => weight * x)]);

/** The nodes' similarities, and the least squares that fit them. */
export class Deformation {
  readonly system: BlockSystem;
  private poses: Pose[];
  private scales: number[];

  constructor(
    readonly nodes: Nodes,
    start: Similarity,
  ) {
    const { anchors, edges } = nodes;
    this.poses = anchors.map((anchor) => ({ ...start.motion, translation: movePoint(start, anchor) }));
    this.scales = anchors.map(() => start.scale);
    const cliques = [...edges.map(({ from, to }) => [...blocksOf(from), ...blocksOf(to)]), blocksOf(0)];
    this.system = new BlockSystem(2 * anchors.length, cliques);
  }

  /** From a node's anchor to where it takes `place`. */
  armOf(node: number, place: Vec3): Vec3 {
    return scale(this.turn(node, subtract(place, this.nodes.anchors[node])), this.scales[node]);
  }

  turn(node: number, direction: Vec3): Vec3 {
    return rotate(this.poses[node].quaternionWxyz, direction);
  }

  /** The blend of two nodes, exact at `place`. */
  similarityAt({ from, to, share }: Between, place: Vec3): Similarity {
    const [a, b] = [this.poses[from], this.poses[to]];
    const quaternionWxyz = stepRotation(
      a.quaternionWxyz,
      scale(rotationStepBetween(a.quaternionWxyz, b.quaternionWxyz), share),
    );
    const factor = this.scales[from] * (this.scales[to] / this.scales[from]) ** share;
    const moved = mix(add(a.translation, this.armOf(from, place)), add(b.translation, this.armOf(to, place)), share);
    return {
      scale: factor,
      motion: { quaternionWxyz, translation: addScaled(moved, rotate(quaternionWxyz, place), -factor) },
    };
  }

  /** How the image of `place` under a node moves along `axis`. */
  jacobian(node: number, place: Vec3, axis: Vec3): BlockJacobian[] {
    const [arm, [pose, logScale]] = [this.armOf(node, place), blocksOf(node)];
    return [
      [pose, [...axis, ...cross(arm, axis)]],
      [logScale, [dot(arm, axis)]],
    ];
  }

  addTurnRow(node: number, axis: Vec3, residual: number, deviation: number): void {
    this.system.addRow(weighted([[2 * node, [0, 0, 0, ...axis]]], 1 / deviation), residual / deviation);
  }

  addScaleRow(node: number, metres: number, deviation: number): void {
    this.system.addRow([[2 * node + 1, [1 / deviation]]], Math.log(this.scales[node] / metres) / deviation);
  }

  addDrift(scaleDrift: number): void {
    const { system, poses, scales, nodes } = this;
    for (const { from, to, length } of nodes.edges) {
      const root = Math.sqrt((length * scales[from]) / 100);
      const [byPosition, byRotation, byScale] = [
        GEOREFERENCE.drift.position,
        GEOREFERENCE.drift.rotation,
        scaleDrift,
      ].map((drift) => 1 / (drift * root));
      const place = nodes.anchors[to];
      const apart = subtract(add(poses[from].translation, this.armOf(from, place)), poses[to].translation);
      const turned = rotationStepBetween(poses[to].quaternionWxyz, poses[from].quaternionWxyz);
      for (const axis of AXES) {
        const moves = [
          ...weighted(this.jacobian(from, place, axis), byPosition),
          ...weighted(this.jacobian(to, place, axis), -byPosition),
        ];
        system.addRow(moves, byPosition * dot(apart, axis));
        const turn = [0, 0, 0, ...axis];
        system.addRow(
          [...weighted([[2 * from, turn]], byRotation), ...weighted([[2 * to, turn]], -byRotation)],
          byRotation * dot(turned, axis),
        );
      }
      system.addRow(
        [
          [2 * from + 1, [byScale]],
          [2 * to + 1, [-byScale]],
        ],
        byScale * Math.log(scales[from] / scales[to]),
      );
    }
  }

  /** Holds a node where it is. */
  hold(node: number): void {
    const stiff = 1e9;
    for (let k = 0; k < 6; k++) this.system.addRow([[2 * node, [0, 0, 0, 0, 0, 0].with(k, stiff)]], 0);
    this.system.addRow([[2 * node + 1, [stiff]]], 0);
  }

  /** False where the rows leave a direction free. */
  step(): boolean {
    const step = this.system.solve();
    if (!step?.every(Number.isFinite)) return false;
    this.poses = this.poses.map((pose, node) => stepPose(pose, step, 12 * node));
    // A step of the logarithm is linear only while it is small.
    this.scales = this.scales.map((factor, node) => factor * Math.max(0.5, Math.min(2, Math.exp(step[12 * node + 6]))));
    return true;
  }

  turnDeviation(node: number, axis: Vec3): number {
    const covariance = this.system.covarianceOf(2 * node);
    return Math.sqrt(sum(axis.flatMap((x, i) => axis.map((y, j) => x * y * covariance[6 * (3 + i) + 3 + j]))));
  }

  scaleOf(node: number): number {
    return this.scales[node];
  }

  scaleDeviation(node: number): number {
    return Math.sqrt(this.system.covarianceOf(2 * node + 1)[0]);
  }

  covarianceAt(node: number, place: Vec3): number[] {
    const arm = this.armOf(node, place);
    const [ofPose, [ofScale]] = blocksOf(node).map((block) => this.system.covarianceOf(block));
    return carriedCovariance(ofPose, arm).map(
      (value, at) => value + ofScale * (arm[at % 6] ?? 0) * (arm[Math.floor(at / 6)] ?? 0),
    );
  }
}
