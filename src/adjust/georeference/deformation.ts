import { IDENTITY_POSE } from '../../geometry/pose.js';
import { rotate, rotationStepBetween, stepRotation } from '../../geometry/rotation.js';
import { movePoint, type Similarity } from '../../geometry/similarity.js';
import { add, addScaled, AXES, cross, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { sum } from '../../numeric/statistics.js';
import type { Assessment } from '../assess.js';
import type { Factor } from '../blocks.js';
import type { FixTerms } from '../factors/fixes.js';
import {
  armOf,
  relativePose,
  scaleOf,
  scaleRatio,
  similarityNode,
  type SimilarityNode,
} from '../factors/similarities.js';
import { GEOREFERENCE } from './options.js';
import { mix, type Between, type Nodes } from './path.js';

/** The similarities that bend a path. The node at the anchor a takes x to t + s R (x − a). */
export class Deformation {
  private constructor(
    readonly layout: Nodes,
    readonly nodes: readonly SimilarityNode[],
  ) {}

  /** All nodes start at one similarity. The `held` one stays there. */
  static from(layout: Nodes, start: Similarity, held?: number): Deformation {
    const nodeAt = (anchor: Vec3, at: number): SimilarityNode =>
      similarityNode({ ...start.motion, translation: movePoint(start, anchor) }, start.scale, at !== held);
    return new Deformation(layout, layout.anchors.map(nodeAt));
  }

  /** As it is now, whatever is adjusted later. */
  copy(): Deformation {
    const nodes = this.nodes.map(({ pose, logScale }) => ({ pose: { ...pose }, logScale: { ...logScale } }));
    return new Deformation(this.layout, nodes);
  }

  restore({ nodes }: Deformation): void {
    this.nodes.forEach(({ pose, logScale }, at) => {
      [pose.value, logScale.value] = [nodes[at].pose.value, nodes[at].logScale.value];
    });
  }

  carriersOf({ from, to, share }: Between, place: Vec3): FixTerms['carriers'] {
    const carrier = (at: number, part: number): FixTerms['carriers'][number] => ({
      node: this.nodes[at],
      share: part,
      local: subtract(place, this.layout.anchors[at]),
    });
    return from === to ? [carrier(from, 1)] : [carrier(from, 1 - share), carrier(to, share)];
  }

  /** The blend of two nodes, exact at `place`. */
  similarityAt({ from, to, share }: Between, place: Vec3): Similarity {
    const [a, b] = [this.nodes[from], this.nodes[to]];
    const [start, end] = [a.pose.value.quaternionWxyz, b.pose.value.quaternionWxyz];
    const quaternionWxyz = stepRotation(start, scale(rotationStepBetween(start, end), share));
    const factor = scaleOf(a) * (scaleOf(b) / scaleOf(a)) ** share;
    const imageBy = (at: number): Vec3 => add(this.nodes[at].pose.value.translation, this.armAt(at, place));
    const translation = addScaled(mix(imageBy(from), imageBy(to), share), rotate(quaternionWxyz, place), -factor);
    return { scale: factor, motion: { quaternionWxyz, translation } };
  }

  /** Joined nodes differ by a random walk over the way between them. */
  drift(scaleDrift: number): Factor[] {
    const { anchors, edges } = this.layout;
    const { position, rotation } = GEOREFERENCE.drift;
    return edges.flatMap(({ from, to, length }) => {
      const [a, b] = [this.nodes[from], this.nodes[to]];
      const root = Math.sqrt((length * scaleOf(a)) / 100);
      const aFromB = { ...IDENTITY_POSE, translation: subtract(anchors[to], anchors[from]) };
      return [
        relativePose(a, b, aFromB, { position: (position * root) / scaleOf(a), rotation: rotation * root }),
        scaleRatio(a, b, 1, scaleDrift * root),
      ];
    });
  }

  /** Of a pose at `place` that a node carries. */
  covarianceAt(assessment: Assessment, node: number, place: Vec3): number[] {
    const { pose, logScale } = this.nodes[node];
    const [joint, arm] = [assessment.covarianceOf(pose, logScale), this.armAt(node, place)];
    const jacobian = [
      ...AXES.map((axis, k) => [...axis, ...cross(arm, axis), arm[k]]),
      ...AXES.map((axis) => [0, 0, 0, ...axis, 0]),
    ];
    const halves = jacobian.map((row) => row.map((_, j) => sum(row.map((x, i) => x * joint[7 * i + j]))));
    return halves.flatMap((half) => jacobian.map((row) => sum(row.map((x, j) => x * half[j]))));
  }

  private armAt(node: number, place: Vec3): Vec3 {
    return armOf(this.nodes[node], subtract(place, this.layout.anchors[node]));
  }
}
