// The blocks and factors of a path and its fixes, and the two adjustments of them.
import type { Similarity } from '../../geometry/similarity.js';
import { add, distance, scale, type Vec3 } from '../../geometry/vector.js';
import { median, sum } from '../../numeric/statistics.js';
import { adjust } from '../adjust.js';
import { assess, type Assessment } from '../assess.js';
import { vectorBlock, type Factor } from '../blocks.js';
import { fixFactor, markovStep, missOf, type FixTerms, type VectorBlock } from '../factors/fixes.js';
import { vectorPrior } from '../factors/priors.js';
import type { SimilarityNode } from '../factors/similarities.js';
import { Problem } from '../problem.js';
import {
  assumptionsOf,
  layoutOf,
  verdictOn,
  type Verdict,
  type Assumption,
  type AssumptionName,
  type Attitude,
  type Layout,
  type ScalePrior,
} from './assumptions.js';
import { Deformation } from './deformation.js';
import { FixNoise, keptOver, type NoiseLevels } from './fix-noise.js';
import { GEOREFERENCE } from './options.js';
import { nearerOf, nodesAlong, type PlacedFix, type Station } from './path.js';

const { iterations, rejection, receiver } = GEOREFERENCE;
const [ZERO, ONE, UP]: Vec3[] = [
  [0, 0, 0],
  [1, 1, 1],
  [0, 0, 1],
];

export interface PathInputs {
  /** In the order of time. */
  stations: readonly Station[];
  /** Pairs of stations that saw the same landmarks. */
  ties: readonly (readonly [number, number])[];
  scale?: ScalePrior;
  /** Where the map is already in the fixes' frame, and stays: the deviations of its place. */
  placedMap?: Vec3;
}

const atLeast = (levels: Vec3, least: number): Vec3 => [
  Math.max(levels[0], least),
  Math.max(levels[1], least),
  Math.max(levels[2], least),
];

export class PathFit {
  readonly deformation: Deformation;
  readonly noise: FixNoise;
  /** The node that assumptions are made of. */
  readonly middle: SimilarityNode;
  readonly clock = vectorBlock([0], false);
  /** What a placed map lies from the fixes. With no such map nothing shows it. */
  readonly offset: VectorBlock;
  /** For each stretch between steps in the heights, what it lacks. The longest lacks nothing. */
  readonly datums: VectorBlock[];
  levels: NoiseLevels = { own: ONE, wander: ONE };
  /** What the estimate rests on, since the fixes leave it free. */
  assumed: AssumptionName[] = [];
  /** The fixes that are not rejected. */
  kept: number[];
  /** Those, and what a receiver's wander would leave free. */
  private firm: AssumptionName[] = [];
  private readonly wander: VectorBlock[];
  /** By fix: with the wander, and without. */
  private readonly terms: FixTerms[];
  private readonly steadyTerms: FixTerms[];

  /** `steps` are the fixes, in order, at which the heights change their datum. */
  constructor(
    private readonly inputs: PathInputs,
    private readonly attitude: Attitude,
    readonly fixes: readonly PlacedFix[],
    guess: Similarity,
    readonly steps: readonly number[] = [],
  ) {
    const { stations, ties, placedMap } = inputs;
    const places = stations.map(({ worldFromRig }) => worldFromRig.translation);
    const length = sum(places.slice(1).map((place, at) => distance(place, places[at])));
    const spacing = Math.max(GEOREFERENCE.nodeSpacing / guess.scale, length / GEOREFERENCE.mostNodes);
    const nodes = nodesAlong(stations, spacing, ties);
    const middle = nodes.mapNode ?? nodes.anchors.length >> 1;
    this.deformation = Deformation.from(nodes, guess, placedMap && middle);
    this.middle = this.deformation.nodes[middle];
    this.noise = new FixNoise(fixes);
    this.kept = [...fixes.keys()];
    this.offset = vectorBlock(ZERO, placedMap !== undefined);
    this.wander = this.noise.knots.map(() => vectorBlock(ZERO));
    const bounds = [0, ...steps, fixes.length];
    const sizes = bounds.slice(1).map((end, at) => end - bounds[at]);
    const longest = sizes.indexOf(Math.max(...sizes));
    this.datums = sizes.map((_, at) => ({ ...vectorBlock(ZERO), free: [false, false, at !== longest] }));

    this.steadyTerms = fixes.map(({ position, stations: between, place, lever, velocity }, at) => ({
      position,
      carriers: this.deformation.carriersOf(nodes.ofStations[nearerOf(between)], place),
      lever,
      velocity,
      clock: this.clock,
      errors: [
        { block: this.offset, gains: ONE },
        { block: this.datums[steps.findLastIndex((step) => step <= at) + 1], gains: UP },
      ],
    }));
    this.terms = this.steadyTerms.map((terms, at) => {
      const [{ from, to, share }, accuracy] = [this.noise.knotsOf[at], this.noise.accuracies[at]];
      const ends = [
        { block: this.wander[from], gains: scale(accuracy, 1 - share) },
        ...(from === to ? [] : [{ block: this.wander[to], gains: scale(accuracy, share) }]),
      ];
      return { ...terms, errors: [...terms.errors, ...ends] };
    });
    const against = (from: number, to: number, axis: number): number =>
      -median(this.steadyTerms.slice(from, to).map((terms) => missOf(terms)[axis]));
    if (placedMap) this.offset.value = [0, 1, 2].map((axis) => against(bounds[longest], bounds[longest + 1], axis));
    this.datums.forEach(
      (datum, at) => at !== longest && (datum.value = [0, 0, against(bounds[at], bounds[at + 1], 2)]),
    );
  }

  /** By fix, how it misses the path. Its wander is part of that. */
  misses(): Vec3[] {
    return this.steadyTerms.map(missOf);
  }

  layout(): Layout {
    const misses = this.misses();
    return layoutOf(this.kept.map((at) => add(this.fixes[at].position, misses[at])));
  }

  /**
   * The estimate, with the errors that the fixes show and the clock held. False where it leaves a direction free. At first all
   * that they miss by may be noise or wander, since the path has yet to bend. Then each round measures both again.
   */
  estimate(): boolean {
    const { rough, robust, plain } = GEOREFERENCE.rounds;
    const offsetPrior = vectorPrior(this.offset, ZERO, scale(ONE, GEOREFERENCE.unknownHeight));
    const problemNow = (isRobust: boolean): Problem => {
      // A roll about a gentle bend would explain the heights' wander away, so it is held stiffly while that is measured.
      const deviationOf = ({ name, deviation, loosely }: Assumption): number =>
        this.firm.includes(name) ? (isRobust && name === 'upright' ? deviation / 10 : deviation) : loosely;
      return this.problem(this.levels, isRobust, [offsetPrior, ...this.priors(deviationOf)]);
    };
    /** What is wanted, and what is contradicted, where nothing is taken as given. */
    const judge = (): Verdict[] | undefined => {
      const [start, firm] = [this.deformation.copy(), this.firm];
      this.firm = [];
      const problem = problemNow(false);
      adjust(problem, { iterations });
      const assessment = assess(problem);
      const verdicts = assessment ? this.assumptions().map((each) => verdictOn(each, assessment)) : undefined;
      this.deformation.restore(start);
      this.firm = firm;
      return verdicts;
    };
    for (let round = 0; round < rough + robust + plain; round++) {
      const spread = this.noise.spreadOf(this.misses());
      const levels = round < rough ? { own: spread, wander: atLeast(spread, 1) } : this.measure();
      this.weigh(round > rough + robust ? { ...levels, wander: this.levels.wander } : levels);
      // First under a receiver's wander, and again under the measured one.
      if (round === rough - 1 || round === rough + robust) {
        const verdicts = judge();
        if (!verdicts) return false;
        const holding = verdicts.filter(({ isContradicted }) => !isContradicted);
        this.assumed = holding.filter(({ isWanted }) => isWanted).map(({ name }) => name);
        this.firm = holding
          .filter(({ name, isWanted }) => isWanted || this.firm.includes(name))
          .map(({ name }) => name);
      }
      adjust(problemNow(round < rough + robust), { iterations });
    }
    return true;
  }

  /**
   * After `estimate`, what the fixes say of their clock: the seconds that their times lack. A wrong clock passes for wander, so
   * that is measured again with the clock free. The estimate stays as it was.
   */
  timing(): { seconds: number; deviation: number } | undefined {
    const { deformation, levels, kept, clock } = this;
    const others = [clock, this.offset, ...this.datums, ...this.wander];
    const [start, values] = [deformation.copy(), others.map(({ value }) => value)];
    let problem: Problem | undefined;
    for (let round = 0; round < GEOREFERENCE.rounds.timing; round++) {
      if (round > 0) this.weigh(this.measure());
      adjust((problem = this.doubting(GEOREFERENCE.clock.looseDeviation)), { iterations });
    }
    const [[seconds], deviation] = [clock.value, assess(problem!)?.deviationsOf(clock)[0]];
    deformation.restore(start);
    others.forEach((block, at) => (block.value = values[at]));
    [this.levels, this.kept] = [levels, kept];
    return deviation === undefined ? undefined : { seconds, deviation };
  }

  /** The least wander of a receiver, or more where the fixes show it. The offset that they share is as large. */
  lastingLevels(): Vec3 {
    return atLeast(this.levels.wander, receiver.wanderShare);
  }

  /** In metres: what the fixes may lie from the truth, or from a placed map, by the offset that they share. */
  offsetDeviations(): Vec3 {
    const { usual } = this.noise;
    const share = Math.sqrt(1 - receiver.wanderShare ** 2);
    const along = (axis: number): number => Math.hypot(share * usual[axis], this.inputs.placedMap?.[axis] ?? 0);
    return [along(0), along(1), along(2)];
  }

  /**
   * After `estimate`, adjusts again with all that the fixes cannot rule out: a receiver's wander, which a short path takes
   * for its own heading and scale, and an error of the clock with this deviation.
   */
  doubt(clockDeviation: number): Assessment | null {
    const problem = this.doubting(clockDeviation);
    adjust(problem, { iterations: 2 * iterations });
    return assess(problem);
  }

  private doubting(clockDeviation: number): Problem {
    this.clock.free = [clockDeviation > 0];
    return this.problem({ ...this.levels, wander: this.lastingLevels() }, false, [
      vectorPrior(this.offset, ZERO, this.offsetDeviations()),
      vectorPrior(this.clock, [0], [clockDeviation || 1]),
      ...this.priors(({ name, isGuess, deviation, loosely }) =>
        this.firm.includes(name) && !isGuess ? deviation : loosely,
      ),
    ]);
  }

  private measure(): NoiseLevels {
    return this.noise.measure(this.misses(), this.terms.map(missOf));
  }

  /** Takes these levels, and rejects fixes by them. Where too few would be left, nothing says which are the wild ones. */
  private weigh(levels: NoiseLevels): void {
    const misfits = this.noise.misfits(this.terms.map(missOf), levels.own);
    const kept = [...misfits.keys()].filter((at) => misfits[at] < rejection);
    [this.levels, this.kept] = [levels, kept.length < GEOREFERENCE.fewestFixes ? [...misfits.keys()] : kept];
  }

  private priors(deviationOf: (assumption: Assumption) => number): Factor[] {
    return this.assumptions().map((each) => each.prior(deviationOf(each)));
  }

  private assumptions(): Assumption[] {
    return this.inputs.placedMap ? [] : assumptionsOf(this.middle, this.layout(), this.attitude, this.inputs.scale);
  }

  /** With `isRobust` every fix counts, under Cauchy's loss. Otherwise those that are kept count in full. */
  private problem({ own, wander }: NoiseLevels, isRobust: boolean, priors: readonly Factor[]): Problem {
    const { drift, unknownHeight } = GEOREFERENCE;
    const { knots } = this.noise;
    const problem = new Problem();
    const factors = [
      priors,
      this.deformation.drift(this.inputs.scale ? drift.scale : drift.oneCameraScale),
      this.datums.map((datum) => vectorPrior(datum, datum.value, scale(ONE, unknownHeight))),
      this.wander.map((knot, at) =>
        at === 0
          ? vectorPrior(knot, ZERO, wander)
          : markovStep(this.wander[at - 1], knot, keptOver(knots[at] - knots[at - 1]), wander),
      ),
      (isRobust ? [...this.fixes.keys()] : this.kept).map((at) => ({
        ...fixFactor(this.terms[at], this.noise.deviationsOf(at, own)),
        lossScale: isRobust ? rejection / 2 : undefined,
      })),
    ];
    for (const factor of factors.flat()) problem.factors.push(factor);
    return problem;
  }
}
