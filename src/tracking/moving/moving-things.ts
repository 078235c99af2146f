/**
 * Tells the world from what moves in it, before a frame is tracked: a lorry that keeps pace would be triangulated like
 * the street, and then say that the rig stands still. It needs no map and no pose, so it holds from the first frame on.
 *
 * 1. Follow each camera's keypoints to a frame a little later. A second camera bounds their depths (tracks.ts).
 * 2. Group the tracks by rigid motion (rigid-groups.ts). A scene in which nothing moves ends here, after a few tracks.
 * 3. The world is the group that is wide, deep and lasting, however few its features. With no clear lead, or where a
 *    moving thing has covered the view, the image shows no world.
 * 4. Set aside the features around the other groups' tracks (region.ts).
 *
 * Each camera is judged alone, so that a wrong mount or clock cannot make one of them a moving thing. A frame's regions
 * depend only on the frames around it, and on the regions of the frame before. The thresholds are in options.ts.
 */

import type { Rig } from '../../geometry/rig.js';
import { add, distance, norm, scale, subtract, vec3At, type Vec3 } from '../../geometry/vector.js';
import { mixSeeds, Random } from '../../numeric/random.js';
import { mean, median, quantile, rootMeanSquare } from '../../numeric/statistics.js';
import type { ObservedImage } from '../association/observed-image.js';
import { imageOf, SharedView } from '../checks/watch/keypoint-pairs.js';
import type { Neighbours } from '../checks/watch/repeats.js';
import { lost, type Frame, type MovingRegion } from '../frame.js';
import { MOVING } from './options.js';
import { allCells, cellsAround, imageOutside, isInside } from './region.js';
import { mayHoldSeveral, rigidMotions, tracksOnlyOf } from './rigid-groups.js';
import {
  areAliased,
  errorOf,
  missOf,
  nearest,
  partnerOf,
  tracksBetween,
  type RigidMotion,
  type Track,
} from './tracks.js';

const { span: SPAN, groups: GROUPS, world: WORLD } = MOVING;
const { queries: QUERIES } = MOVING.tracks;

export const NO_WORLD = lost('ambiguous', 'the world cannot be told from the things that move in front of it');

/** Whether moving things have left the frame nothing to track. */
export const showsNoWorld = ({ images, moving }: Frame): boolean =>
  moving !== undefined && images.every(({ keypoints }) => keypoints.count === 0);

export function withoutMoving(frame: Frame, moving: readonly MovingRegion[] = []): Frame {
  if (moving.length === 0) return frame;
  const images = frame.images.map((image) => {
    const region = moving.find(({ camera }) => camera === image.camera);
    return region ? imageOutside(image, region.cells) : image;
  });
  return { ...frame, images, moving };
}

const centreOf = (vectors: readonly Vec3[]): Vec3 => scale(vectors.reduce(add), 1 / vectors.length);

/** The tracks' spread about their middle. Two spots far apart have that too, so the area that they fill counts a little. */
function widthOf(tracks: readonly Track[]): number {
  const centre = centreOf(tracks.map(({ a }) => a));
  const cells = new Set(tracks.map(({ a }) => a.map((value) => Math.floor(value / WORLD.cell)).join()));
  return rootMeanSquare(tracks.map(({ a }) => distance(a, centre))) * cells.size ** 0.25;
}

const isAtRest = (tracks: readonly Track[]): boolean =>
  tracks.filter(({ a, b, tolerance }) => distance(a, b) < tolerance).length > WORLD.restingShare * tracks.length;

const withDepths = (tracks: readonly Track[]): Track[] => tracks.filter((track) => track.inverseDepth !== undefined);

/** How far back the tracks reach: what moves is in front of the world. */
const farDepthOf = (tracks: readonly Track[]): number =>
  1 /
  quantile(
    withDepths(tracks).map(({ most }) => most),
    0.2,
  );

/** One camera has no unit for two motions, and sees only how many times deeper a group's back is than its front. */
function depthRatioOf(tracks: readonly Track[], motion: RigidMotion): number {
  const floor = GROUPS.clearError * median(tracks.map(({ tolerance }) => tolerance));
  const parallaxes = tracks.map((track) => {
    missOf(track, motion);
    return floor + nearest.inverseDepth * norm(vec3At(motion, 3));
  });
  return quantile(parallaxes, 0.8) / quantile(parallaxes, 0.2);
}

/** An image's tracks to another, so many frames away. */
interface Followed {
  tracks: readonly Track[];
  other: ObservedImage;
  offset: number;
}

/** Follows so many of an image's keypoints forwards (1) or backwards (−1), over a few spans. */
type Follower = (direction: number, queries: number) => Followed[];

/** With no `world`, it is not seen or cannot be told. `flow` is that of a cover, and `share` that of the moving tracks. */
interface Split {
  moving: readonly Track[];
  world: readonly Track[];
  share: number;
  flow?: Vec3;
}

class TrackedImage {
  private readonly tracks: readonly Track[];
  private readonly motions: RigidMotion[];

  constructor(
    private readonly image: ObservedImage,
    private readonly followed: Followed,
    private readonly before: MovingRegion | undefined,
    random: Random,
  ) {
    const { tracks } = followed;
    this.tracks = tracks;
    const likely = tracks.filter((track) => !this.hasMoved(track));
    this.motions = rigidMotions(tracks, likely, random);
  }

  /** Undefined where nothing moves. */
  split(): Split | undefined {
    const { tracks, motions } = this;
    const cover = motions.find((motion) => this.isCover(motion));
    const open = motions.filter((motion) => motion !== cover);
    if (open.length === 0) return cover && { moving: tracks, world: [], share: 1, flow: this.flowOf(cover) };
    const world = open.reduce((best, motion) => (this.leadOf(motion, best) > 1 ? motion : best));
    const fewest = Math.max(GROUPS.fewest, GROUPS.leastShare * tracks.length);
    const rivals = motions
      .filter((motion) => motion !== world)
      .map((motion) => ({ motion, own: tracksOnlyOf(tracks, motion, world) }))
      .filter(({ own }) => own.length >= fewest && !areAliased(own, world, this.image, this.followed.other));
    if (rivals.length === 0) return undefined;
    const moving = rivals.flatMap(({ own }) => own);
    const share = moving.length / tracks.length;
    if (rivals.some(({ motion }) => motion !== cover && this.leadOf(world, motion) < WORLD.lead))
      return { moving, world: [], share };
    const isWorld = (track: Track): boolean =>
      errorOf(track, world) < 1 && rivals.every(({ motion }) => errorOf(track, motion) > 1);
    return { moving, world: tracks.filter(isWorld), share };
  }

  private hasMoved({ pixel }: Track): boolean {
    return this.before !== undefined && isInside(this.before.cells, this.image.lens, ...pixel);
  }

  private inliersOf(motion: RigidMotion): Track[] {
    return this.tracks.filter((track) => errorOf(track, motion) < 1);
  }

  /** For each frame. */
  private flowOf(motion: RigidMotion): Vec3 {
    return scale(centreOf(this.inliersOf(motion).map(({ a, b }) => subtract(b, a))), 1 / this.followed.offset);
  }

  /** Whether this is the motion of something that has grown to fill the view, or that filled it in the last frame. */
  private isCover(motion: RigidMotion): boolean {
    const { before, motions, tracks, followed } = this;
    if (before?.flow) {
      const noise = median(tracks.map(({ tolerance }) => tolerance));
      return distance(this.flowOf(motion), before.flow) < WORLD.flowChange * norm(before.flow) + noise;
    }
    if (!before?.cells.includes(0) || motions.length > 1 || followed.offset !== -1) return false;
    const wasWorld = ({ otherPixel }: Track): boolean => !isInside(before.cells, this.image.lens, ...otherPixel);
    return this.inliersOf(motion).filter(wasWorld).length < GROUPS.fewest;
  }

  /** How many times the extent of one group is that of another, by the tracks that tell the two apart. */
  private leadOf(a: RigidMotion, b: RigidMotion): number {
    const groups = [tracksOnlyOf(this.tracks, a, b), tracksOnlyOf(this.tracks, b, a)];
    // A motion with no tracks of its own is a worse fit of the other.
    if (groups.some(({ length }) => length < GROUPS.fewest / 2))
      return groups[0].length > groups[1].length ? Infinity : 0;
    const hasDepths = groups.every((own) => withDepths(own).length >= GROUPS.fewest / 2);
    const [ofA, ofB] = groups.map((own, at) => {
      const depth = hasDepths ? farDepthOf(own) : depthRatioOf(own, at === 0 ? a : b);
      const age = mean(own.map((track) => (this.hasMoved(track) ? WORLD.ofMoved : 1)));
      return widthOf(own) * Math.sqrt(depth) * age;
    });
    return ofA / ofB;
  }
}

export class MovingThings {
  /** For each camera, the one with a baseline that shares most of its view, if any. */
  private readonly partners: (number | undefined)[];

  constructor(
    private readonly rig: Rig,
    private readonly seed: number,
  ) {
    // A guessed rig's baselines give no depths.
    this.partners = rig.cameras.map((own) => {
      const shares = rig.cameras.map((other) =>
        !rig.isGuessed && distance(own.rigFromCamera.translation, other.rigFromCamera.translation) > 0
          ? new SharedView(own, other).share
          : 0,
      );
      return Math.max(...shares) > 0 ? shares.indexOf(Math.max(...shares)) : undefined;
    });
  }

  /** The regions of the frame at `position`. `before` are those of the frame before. */
  regionsOf(frame: Frame, position: number, frameAt: Neighbours, before: readonly MovingRegion[] = []): MovingRegion[] {
    const interval = Math.abs((frameAt(1) ?? frameAt(-1) ?? frame).time - frame.time);
    const span = Math.min(SPAN.most, Math.max(SPAN.fewest, Math.round(SPAN.seconds / interval)));
    // Tracks that showed one motion have cleared the frames that they span.
    if (before.length === 0 && position % span !== 0) return [];
    const followers = frame.images.map((image) => this.followerOf(frame, image, frameAt, span));
    const random = new Random(mixSeeds(this.seed, frame.index));
    const isInDoubt = (follow: Follower): boolean =>
      follow(frameAt(1) ? 1 : -1, QUERIES.quick).some(({ tracks }) => mayHoldSeveral(tracks, random));
    // The whole map would rest on a mistake in the first frame. What one camera sees, another may see less clearly.
    if (before.length === 0 && position > 0 && !followers.some(isInDoubt)) return [];
    return frame.images.flatMap((image, at) => {
      const [own, second] = [image.camera, this.partners[image.camera]].map((one) =>
        before.find(({ camera }) => camera === one),
      );
      // What covers one camera of a pair covers the other a moment later.
      const last = own ?? (second?.flow && { camera: image.camera, cells: allCells(image.lens), flow: second.flow });
      return regionOf(image, followers[at], last, random) ?? [];
    });
  }

  private followerOf(frame: Frame, image: ObservedImage, frameAt: Neighbours, span: number): Follower {
    const second = frame.images.find(({ camera }) => camera === this.partners[image.camera]);
    const partner = second && partnerOf(this.rig, image, second);
    return (direction, queries) => {
      const over = (frames: number): Followed | undefined => {
        const other = imageOf(frameAt(direction * frames), image.camera);
        const tracks = other && tracksBetween(image, other, queries, partner);
        return tracks && { tracks, other, offset: direction * frames };
      };
      let found: Followed | undefined;
      for (let frames = span; frames > 0 && !found; frames >>= 1) found = over(frames);
      if (!found) return [];
      // What pulls away from a rig at rest begins slowly, and its first steps pass for the rig's own.
      const longer = span < SPAN.most && isAtRest(found.tracks) ? over(SPAN.most) : undefined;
      const isWhole = found.tracks.length >= MOVING.tracks.wellFound * Math.min(queries, image.keypoints.count);
      const next = (isWhole && queries === QUERIES.quick) || found.offset === direction ? undefined : over(1);
      return [longer ?? [], found, next ?? []].flat();
    };
  }
}

function regionOf(
  image: ObservedImage,
  follow: Follower,
  before: MovingRegion | undefined,
  random: Random,
): MovingRegion | undefined {
  const { camera, lens } = image;
  // What leaves the view has tracks only to earlier frames, and what enters it only to later ones.
  const ways = [1, -1].map((direction) =>
    follow(direction, QUERIES.dense).flatMap((found) => new TrackedImage(image, found, before, random).split() ?? []),
  );
  const splits = ways.flat();
  // A small part of the rig's own vehicle is for the fixed-pattern check.
  const isSure =
    splits.some(({ share }) => before !== undefined || share >= GROUPS.sureShare) ||
    ways.every((way) => way.some(({ moving }) => !isAtRest(moving)));
  if (!isSure) return undefined;
  const told = splits.filter(({ world }) => world.length > 0);
  if (told.length === 0) return { camera, cells: allCells(lens), flow: splits.find(({ flow }) => flow)?.flow };
  const moving = new Map(told.flatMap((each) => each.moving).map((track) => [track.keypoint, track]));
  const world = new Map(told.flatMap((each) => each.world).map((track) => [track.keypoint, track]));
  // Over a short span, a slow thing passes for the world.
  for (const keypoint of moving.keys()) world.delete(keypoint);
  return { camera, cells: cellsAround(lens, [...moving.values()], [...world.values()]) };
}
