/**
 * A fit that frees only what the map shows to be wrong of a given rig. Only relative mounts can be seen, so one camera keeps
 * its own, and defines the rig's frame: the one at the rig's origin, or else the first, unless it alone seems to be off.
 */
import { assess, type Assessment, type Clustering } from '../../../adjust/assess.js';
import type { Problem } from '../../../adjust/problem.js';
import { isTimed } from '../../../geometry/motion.js';
import { compose, invert, scalePose } from '../../../geometry/pose.js';
import { longestBaseline, mapStates, type Rig } from '../../../geometry/rig.js';
import { angleBetween } from '../../../geometry/rotation.js';
import { distance } from '../../../geometry/vector.js';
import { rootMeanSquare, sum } from '../../../numeric/statistics.js';
import { changesOf, definesFrame, deviationOf, freeParts, partsOf, withFullLenses, type Part } from '../parts.js';
import { isMount, MapFit, narrowed, withMountsOf, type MapContext } from './map-fit.js';
import { MAP_CALIBRATION } from './options.js';
import { matchCount, matchesOf, type Sighting } from './sightings.js';

const { tolerance: TOLERANCE, searches: SEARCHES } = MAP_CALIBRATION;

export const isRefined = (part: Part): boolean =>
  changesOf(part).some((change) => Math.abs(change) > 1e-9 * part.terms[0].sound);

export class RigFit extends MapFit {
  /** Whether any part is no longer the given one. */
  isRefined = false;
  private anchor: number;

  constructor(
    context: MapContext,
    public given: Rig,
    scale: number,
    sightings: readonly Sighting[],
  ) {
    super(context, given, scale, sightings);
    const seen = this.seenCameras();
    this.anchor = seen.find((camera) => definesFrame(given.cameras[camera])) ?? seen[0];
  }

  get isTimed(): boolean {
    return this.sightings.some((each) => isTimed(this.rig, each));
  }

  /** Frees the parts that are off by more than this share of a sound calibration's deviations. */
  async choose(lossScales: readonly number[], tolerance: number): Promise<void> {
    const problem = this.problem();
    // From one place, an error of the map looks like one of the lens, and either is nearly a step of the pose.
    const mayChange = (part: Part): boolean =>
      this.sightings.length > 1 || this.given.isGuessed === true || isMount(part);
    const chosen = (parts: Part[]): Part[] => narrowed(this.withoutAnchor(parts, problem).filter(mayChange), tolerance);
    const { estimates } = await this.calibrate({ given: this.given, lossScales, chosen }, problem);
    this.isRefined = estimates.some((each) => each.isRefined);
  }

  /** For a rig that is off: matches again under it, and frees whatever else can be measured. */
  async polish(): Promise<void> {
    this.rematch(SEARCHES.wide);
    await this.choose([2], TOLERANCE.then);
    if (!this.given.isGuessed && !definesFrame(this.given.cameras[this.anchor])) this.chooseAnchor();
    this.rematch(SEARCHES.narrow);
    await this.choose([], TOLERANCE.then);
  }

  /** The problem with these parts free. With a free scale, the rig's size is as far off as its positions have proved to be. */
  assess(
    isFree: (part: Part) => boolean,
    clusterings: readonly Clustering[],
  ): { problem: Problem; parts: Part[]; assessment: Assessment | null } {
    const problem = this.problem();
    const all = this.withoutAnchor(partsOf(problem.rig, withFullLenses(this.given), this.period), problem);
    const off = rootMeanSquare(all.filter(({ quantity }) => quantity === 'position').flatMap(changesOf));
    const parts = all.filter(isFree).map((part) =>
      part.quantity === 'position' && this.isScaleFree && isRefined(part)
        ? {
            ...part,
            terms: part.terms.map((term) => ({ ...term, wrong: Math.max(deviationOf(term, 'inexact'), off) })),
          }
        : part,
    );
    // A position that is off by less than the map's own errors cannot be told, and errors of mounts come together.
    const isDoubted = (part: Part): boolean =>
      part.quantity === 'position' && all.some((each) => isMount(each) && isRefined(each));
    problem.factors.push(
      ...freeParts(parts, (part) => (isRefined(part) ? 'wrong' : isDoubted(part) ? 'inexact' : 'sound')),
    );
    return { problem, parts, assessment: assess(problem, { clusterings }) };
  }

  private seenCameras(): number[] {
    return [...this.given.cameras.keys()].filter((camera) =>
      this.sightings.some(({ matches }) => matchCount(matchesOf(matches, camera)) > 0),
    );
  }

  private withoutAnchor(parts: readonly Part[], { rig }: Problem): Part[] {
    const others = [...this.given.cameras.keys()].filter((camera) => camera !== this.anchor);
    return withMountsOf(others, parts, rig, this.given);
  }

  /** Takes the camera with which held the others turn and move much less. */
  private chooseAnchor(): void {
    const [{ given, rig }, seen] = [this, this.seenCameras()];
    const options = seen.map((anchor) => {
      const shift = compose(given.cameras[anchor].rigFromCamera, invert(rig.cameras[anchor].rigFromCamera));
      const cameras = rig.cameras.map((camera, at) =>
        seen.includes(at)
          ? mapStates(camera, (state) => ({ ...state, rigFromCamera: compose(shift, state.rigFromCamera) }))
          : camera,
      );
      cameras[anchor] = { ...cameras[anchor], rigFromCamera: given.cameras[anchor].rigFromCamera };
      const changes = cameras.map(({ rigFromCamera: after }, at) => {
        const before = given.cameras[at].rigFromCamera;
        const moved = distance(before.translation, after.translation) / (longestBaseline(given) || 1);
        return angleBetween(before.quaternionWxyz, after.quaternionWxyz) + moved;
      });
      return { anchor, shift, cameras, change: sum(changes) };
    });
    const own = options.find(({ anchor }) => anchor === this.anchor);
    const [best] = options.sort((a, b) => a.change - b.change);
    if (!own || best.change >= MAP_CALIBRATION.steadierShare * own.change) return;
    const back = invert(scalePose(best.shift, this.scale));
    [this.anchor, this.rig] = [best.anchor, { ...rig, cameras: best.cameras }];
    this.sightings = this.sightings.map((each) => ({ ...each, worldFromRig: compose(each.worldFromRig, back) }));
  }
}
