import { IDENTITY_POSE, type Pose } from '../../../geometry/pose.js';
import type { RigCamera } from '../../../geometry/rig.js';
import { sum } from '../../../numeric/statistics.js';
import type { TrackingContext } from '../../frame.js';
import { cameraSteps } from './camera-steps.js';
import type { FocalPrior } from './fit-lens.js';
import { linkBetween, mountsFrom, overlapOf, type Link, type SharedMatch } from './mounts.js';
import { FIRST_GUESS } from './options.js';
import { reconstruct, type Evidence } from './reconstruction.js';
import type { SampledSteps } from './sample-steps.js';

export interface Attempt {
  /** All of them, adjusted. Only those that are `joined` have a mount. */
  cameras: readonly RigCamera[];
  joined: ReadonlySet<number>;
  motions: Evidence['motions'];
  /** The mean loss of an observation. */
  cost: number;
}

/** The mounts of the group of linked cameras that saw the most steps. */
function largestGroup(motions: Evidence['motions'], links: readonly Link[]): Map<number, Pose> {
  const weightOf = (group: Map<number, Pose>): number =>
    sum([...group.keys()].map((at) => motions[at].filter(Boolean).length + 1));
  return motions.map((_, at) => mountsFrom(at, links)).reduce((a, b) => (weightOf(b) > weightOf(a) ? b : a));
}

/** Makes a rig of cameras whose lenses are roughly known. */
export class RigJoiner {
  /** By pair of cameras. They rest on no lens, so they serve every attempt. */
  private readonly overlaps: SharedMatch[][] = [];

  constructor(
    private readonly context: Pick<TrackingContext, 'step'>,
    private readonly sample: SampledSteps,
    private readonly priors: readonly FocalPrior[],
    private readonly kinds: readonly string[],
  ) {}

  async attempt(cameras: readonly RigCamera[]): Promise<Attempt> {
    const { context, sample, priors, kinds } = this;
    const motions = cameras.map((_, at) => cameraSteps(cameras, at, sample.steps));
    let links = await this.linksOf(cameras, motions);
    for (;;) {
      const mounts = largestGroup(motions, links);
      const { rig, fitting, cost } = await reconstruct(
        context,
        { cameras: cameras.map((camera, at) => ({ ...camera, rigFromCamera: mounts.get(at) ?? IDENTITY_POSE })) },
        {
          steps: sample.steps,
          motions: motions.map((own, at) => (mounts.has(at) ? own : [])),
          links: links.filter(({ a }) => mounts.has(a)),
          priors,
          kinds,
          root: Math.min(...mounts.keys()),
        },
      );
      const worst = fitting.indexOf(Math.min(...fitting));
      if (mounts.size === 1 || fitting[worst] >= FIRST_GUESS.reconstruction.leastFitting)
        return { cameras: rig.cameras, joined: new Set(mounts.keys()), motions, cost };
      links = links.filter(({ a, b }) => a !== worst && b !== worst);
    }
  }

  private async linksOf(cameras: readonly RigCamera[], motions: Evidence['motions']): Promise<Link[]> {
    const links: Link[] = [];
    for (let b = 1; b < cameras.length; b++) {
      for (let a = 0; a < b; a++) {
        await this.context.step('finding the mounts', b, cameras.length);
        const overlap = (this.overlaps[a * cameras.length + b] ??= overlapOf(this.sample.frames, a, b));
        const link = linkBetween(cameras, [a, b], overlap, motions);
        if (link) links.push(link);
      }
    }
    return links;
  }
}
