/**
 * A watch over every frame, for a rig that is wrong in only a part of the recording.
 *
 * 1. An image is left out if it is only noise (blanks.ts), or repeats its camera's last while the rig moves (repeats.ts).
 *    Where every camera repeats, the frame has no image left, and gets no pose.
 * 2. Cameras that share a view must keep the epipolar geometry that they have in the sample (camera-pair.ts). Where it
 *    breaks, the camera at fault is left out until the two are seen to agree again.
 * 3. For odometry, the features of things that move are set aside (../../moving).
 * 4. The frames carry what was wrong with them, so a checkpoint does, and the findings are made from that (faults.ts).
 *
 *     const watch = new RigWatch(context, rig, source);
 *     for await (const frame of watch.frames()) track(frame);
 *
 * A frame's faults depend only on the sample, the images within twice `WATCH.reach` of it, and the faults of the frame
 * before.
 */

import { cameraAt, type Rig } from '../../../geometry/rig.js';
import type { Finding } from '../../../results/trajectory.js';
import type { CameraFault, Frame, FrameReader, MovingRegion, TrackingContext } from '../../frame.js';
import type { MapLocator } from '../../localization/map-locator.js';
import { withoutMoving, type MovingThings } from '../../moving/moving-things.js';
import { isOnMap, locatePair } from '../rig/located-pair.js';
import { quoted } from '../rig/mistakes.js';
import { RIG_CHECK } from '../rig/options.js';
import { probesOf, sampledStretches } from '../sample.js';
import { blankImages } from './blanks.js';
import { isInconsistent, WatchedPair, type Inconsistency, type Reading } from './camera-pair.js';
import { withFaults } from './faults.js';
import { imageOf } from './keypoint-pairs.js';
import { WATCH } from './options.js';
import { beginsToFreeze, shifted, stillRepeats, witnessOfRepeat, type Neighbours } from './repeats.js';

const { reach } = WATCH;

/** A slip explains any error, and a displacement can pass for a rotation where the scene has little depth. */
const gravest = (found: readonly Inconsistency[]): Inconsistency =>
  found.find(({ kind }) => kind === 'slipped') ?? found.find(({ kind }) => kind === 'displaced') ?? found[0];

function repeatedImages(rig: Rig, frameAt: Neighbours, before: readonly CameraFault[] = []): CameraFault[] {
  const { images } = frameAt(0)!;
  return images.flatMap(({ camera }) => {
    const last = before.find((fault) => fault.camera === camera && fault.kind === 'repeated');
    if (last && stillRepeats(frameAt, camera)) return last;
    const witness = images.length > 1 ? witnessOfRepeat(rig, frameAt, camera) : undefined;
    return witness === undefined ? [] : { camera, witness, kind: 'repeated' };
  });
}

/** A fault for each image, where the whole frame is a repeat. */
function frozenImages(frameAt: Neighbours, before: readonly CameraFault[]): CameraFault[] {
  const { images } = frameAt(0)!;
  const goesOn =
    before.some(({ kind }) => kind === 'frozen') && images.every(({ camera }) => stillRepeats(frameAt, camera));
  if (!goesOn && !beginsToFreeze(frameAt)) return [];
  return images.map(({ camera }) => ({ camera, witness: camera, kind: 'frozen' }));
}

/** Judges frames that are read out of order, each among its neighbours at these offsets. */
function amongNeighbours(
  { count, read }: { count: number; read: FrameReader },
  offsets: readonly number[],
  judge: (frameAt: Neighbours) => CameraFault[],
): FrameReader {
  return async function* (positions, isKept) {
    const wanted = positions.flatMap((position) => offsets.map((offset) => position + offset));
    const needed = [...new Set(wanted)].filter((at) => at >= 0 && at < count).sort((a, b) => a - b);
    const frames = new Map<number, Frame>();
    for await (const frame of read(needed, isKept)) frames.set(needed[frames.size], frame);
    for (const position of positions) {
      const frameAt: Neighbours = (offset) => (offsets.includes(offset) ? frames.get(position + offset) : undefined);
      yield withFaults(frameAt(0)!, judge(frameAt));
    }
  };
}

/** For a sample, in which a camera that hangs would pass for one that is late. */
export const withoutRepeats = (rig: Rig, source: { count: number; read: FrameReader }): FrameReader =>
  rig.cameras.length < 2 ? source.read : amongNeighbours(source, [-1, 0], (frameAt) => repeatedImages(rig, frameAt));

export class RigWatch {
  /** By position, of the frames that have any. */
  readonly faults = new Map<number, readonly CameraFault[]>();
  private readonly moving = new Map<number, readonly MovingRegion[]>();
  private readonly pairs: WatchedPair[];
  private learnt?: Promise<void>;

  constructor(
    private readonly context: Pick<TrackingContext, 'estimator'> & { findings?: readonly Finding[] },
    private readonly rig: Rig,
    private readonly source: { count: number; read: FrameReader; locator?: MapLocator },
    /** For odometry, whose own map would take in what moves. */
    private readonly movingThings?: MovingThings,
  ) {
    const { estimator } = context;
    // A guess is no calibration to hold the cameras against.
    this.pairs = (rig.isGuessed ? [] : rig.cameras)
      .flatMap((_, b) => Array.from({ length: b }, (_, a) => new WatchedPair(rig, [a, b], estimator.seed ?? 1)))
      .filter(({ view }) => !view.isEmpty);
  }

  /** Takes note of a frame that an interrupted run has judged. */
  recall(position: number, { faults, moving }: Frame): void {
    if (moving) this.moving.set(position, moving);
    if (faults) this.faults.set(position, faults);
  }

  /** Every frame from `start` on, without its faulty images. The frames before it must have been recalled. */
  async *frames(start = 0): AsyncGenerator<Frame> {
    const { count, read } = this.source;
    const span = start === count ? 0 : reach;
    if (span > 0) await this.learn();
    const first = Math.max(0, start - 2 * span - Math.sign(span));
    const near = new Map<number, Frame>();
    let [next, last] = [start, first - 1];
    for await (const frame of read(Array.from({ length: count - first }, (_, at) => first + at))) {
      near.set(++last, frame);
      // A frame that is tested out of its turn needs its own neighbours.
      for (; next <= last && (next + 2 * span <= last || last === count - 1); next++) {
        const position = next;
        const frameAt: Neighbours = (offset) => near.get(position + offset);
        const faults = this.judge(frameAt, this.faults.get(position - 1), position);
        if (faults.length > 0) this.faults.set(position, faults);
        const frame = withFaults(near.get(position)!, faults);
        const moving = this.movingThings?.regionsOf(frame, position, frameAt, this.moving.get(position - 1));
        if (moving?.length) this.moving.set(position, moving);
        yield withoutMoving(frame, moving);
        near.delete(position - 2 * span - 1);
      }
    }
  }

  /** Reads frames again, as `frames` has given them. */
  again(read: FrameReader = this.source.read): FrameReader {
    const [{ faults }, still] = [this, this.ofWorld(read)];
    return async function* (positions, isKept) {
      let done = 0;
      for await (const frame of still(positions, isKept)) yield withFaults(frame, faults.get(positions[done++]) ?? []);
    };
  }

  /** Reads frames again with all their images, faulty or not, but without what moves in them. */
  ofWorld(read: FrameReader = this.source.read): FrameReader {
    const { moving } = this;
    return async function* (positions, isKept) {
      let done = 0;
      for await (const frame of read(positions, isKept)) yield withoutMoving(frame, moving.get(positions[done++]));
    };
  }

  /** Reads a sample of the frames before the pass over them all. */
  ahead(): FrameReader {
    if (this.rig.cameras.length < 2) return this.source.read;
    const read = amongNeighbours(this.source, [-reach, -1, 0, 1], (frameAt) => this.judge(frameAt));
    const learn = (): Promise<void> => this.learn();
    return async function* (positions, isKept) {
      await learn();
      yield* read(positions, isKept);
    };
  }

  /** In words, if some camera gave nothing to most frames. */
  absence(): string | undefined {
    const all = [...this.faults.values()];
    const absent = this.rig.cameras.find(
      (_, at) => all.filter((faults) => faults.some(({ camera }) => camera === at)).length > this.source.count / 2,
    );
    return absent && `camera ${quoted(absent)} has no usable image in most frames`;
  }

  /** From the frames of the checks' sample, whose features are at hand. */
  private learn(): Promise<void> {
    const { count, read } = this.source;
    return (this.learnt ??= (async () => {
      if (this.pairs.length === 0) return;
      const stretches = sampledStretches(count);
      const [positions, frames] = [stretches.flat(), new Map<number, Frame>()];
      for await (const frame of read(positions, true)) frames.set(positions[frames.size], frame);
      const sample = probesOf(stretches).map((at) => (offset: number) => frames.get(at + offset));
      for (const pair of this.pairs) pair.learn(sample);
    })());
  }

  private judge(frameAt: Neighbours, before: readonly CameraFault[] = [], position?: number): CameraFault[] {
    const frozen = frozenImages(frameAt, before);
    if (frozen.length > 0) return [...frozen, ...before.filter(({ angle }) => angle !== undefined)];
    // A picture that came early is repeated in the frame that it belongs to.
    const isDue = ({ camera }: CameraFault): boolean =>
      before.some((fault) => fault.camera === camera && fault.kind === 'slipped') &&
      this.pairs.some((pair) => pair.cameras.includes(camera) && pair.read(frameAt) === 'agrees');
    const faults = [
      ...blankImages(frameAt),
      ...repeatedImages(this.rig, frameAt, before).filter((fault) => !isDue(fault)),
      ...before.flatMap((fault) => this.lasting(fault, frameAt)),
    ];
    const isOpen = ({ cameras }: WatchedPair): boolean => !faults.some(({ camera }) => cameras.includes(camera));
    for (const pair of this.pairs) if (isOpen(pair)) faults.push(...this.earlyImage(pair, frameAt));

    const open = this.pairs.filter(isOpen);
    let broken = open.flatMap((pair) => {
      const found = this.confirmed(pair, frameAt, position);
      return found && !this.isAliased(pair, found, frameAt) ? { pair, found } : [];
    });
    // The other pairs tell which camera is at fault.
    const agreeing = open.filter((pair) => pair.read(frameAt) === 'agrees');
    while (broken.length > 0) {
      const [{ pair, found }] = broken;
      const [[a, b], frame] = [pair.cameras, frameAt(0)!];
      const clears = (other: WatchedPair, camera: number): boolean =>
        other.cameras.includes(camera) &&
        (found.kind !== 'turned' || other.wouldShow(camera, pair.turnOf(camera, frame), frame));
      const countAgainst = (camera: number): number =>
        broken.filter((each) => each.pair.cameras.includes(camera)).length -
        agreeing.filter((other) => clears(other, camera)).length;
      const stutterOf = (camera: number): number =>
        Number(found.kind !== 'turned' && this.stutters(camera, frameAt, before));
      const lead =
        countAgainst(a) - countAgainst(b) || stutterOf(a) - stutterOf(b) || this.refitted(a) - this.refitted(b);
      // Where nothing decides, the first is kept, as it mostly defines the rig's frame.
      const [camera, witness] = lead > 0 ? [a, b] : [b, a];
      faults.push({ camera, witness, ...found, isInDoubt: lead === 0 });
      broken = broken.filter((each) => !each.pair.cameras.includes(camera));
    }
    return faults;
  }

  /**
   * Two cameras that see two copies of a poster share matches that no rig explains. A map that finds both can clear them.
   * Where the view is not as mapped, the matches must leave the epipolar lines alike from frame to frame. A loose mount's
   * do not either, so off the map nothing clears a pair.
   */
  private isAliased(pair: WatchedPair, { angle }: Inconsistency, frameAt: Neighbours): boolean {
    const [{ locator }, { estimator }, frame] = [this.source, this.context, frameAt(0)!];
    const images = pair.cameras.flatMap((camera) => imageOf(frame, camera) ?? []);
    if (!locator || images.length < 2) return false;
    const rig = { ...this.rig, cameras: this.rig.cameras.map((camera) => cameraAt(camera, frame.time)) };
    const located = locatePair(locator, rig, images, estimator);
    if (located && pair.angleTo(frame, located) < angle / RIG_CHECK.epipolar.refutingRatio) return true;
    if (located ? located.isAsMapped : !isOnMap(locator, rig, frame.images, estimator)) return false;
    return !pair.recurs(frameAt);
  }

  /** Of two frames with the same picture, the first has the wrong one if only the second fits the other camera. */
  private earlyImage(pair: WatchedPair, frameAt: Neighbours): CameraFault[] {
    const next = shifted(frameAt, 1);
    if (pair.read(frameAt) === 'agrees' || pair.read(next) !== 'agrees') return [];
    const [a, b] = pair.cameras;
    const camera = pair.cameras.find((each) => witnessOfRepeat(this.rig, next, each) !== undefined);
    return camera === undefined ? [] : [{ camera, witness: camera === a ? b : a, kind: 'slipped' }];
  }

  /** 1 for a camera whose lens was fitted to the sample, and so may be wrong elsewhere. */
  private refitted(camera: number): number {
    const { name } = this.rig.cameras[camera];
    return Number(
      this.context.findings?.some(({ code, cameras }) => code === 'lens-mismatch' && cameras.includes(name)) ?? 0,
    );
  }

  /** A camera falls behind by repeating a picture, and one that is ahead comes back so. */
  private stutters(camera: number, frameAt: Neighbours, before: readonly CameraFault[]): boolean {
    const ahead = Array.from({ length: reach }, (_, k) => shifted(frameAt, k + 1));
    return (
      before.some((fault) => fault.camera === camera && fault.kind === 'repeated') ||
      ahead.some((later) => witnessOfRepeat(this.rig, later, camera) !== undefined)
    );
  }

  /** One frame can mislead, so a second must show it too, unless another frame's image fits. */
  private confirmed(pair: WatchedPair, frameAt: Neighbours, position?: number): Inconsistency | undefined {
    const readAt = (offset: number): Reading => pair.read(shifted(frameAt, offset));
    const own = readAt(0);
    if (!isInconsistent(own)) return undefined;
    const after = Array.from({ length: reach }, (_, k) => k + 1).find((at) => readAt(at) !== 'unknown');
    const second = after ?? (frameAt(1) ? undefined : -1);
    const found = [own, ...(second === undefined ? [] : [readAt(second)])].filter(isInconsistent);
    // At either end, that image may lie outside the recording.
    const isAtEnd = position === 0 || position === this.source.count - 1;
    const isSure = found.length > 1 || own.kind === 'slipped' || (isAtEnd && own.kind === 'displaced');
    return isSure ? gravest(found) : undefined;
  }

  /** A pair's fault lasts until its matches fit again. A blurred image clears nothing. */
  private lasting(fault: CameraFault, frameAt: Neighbours): CameraFault[] {
    const { camera, witness, kind, angle } = fault;
    if (angle === undefined) return [];
    const pair = this.pairs.find(({ cameras }) => cameras.includes(camera) && cameras.includes(witness))!;
    const now = pair.read(frameAt);
    if (kind !== 'turned') return now === 'agrees' ? [] : [fault];
    if (isInconsistent(now))
      return [now.kind === 'turned' ? { ...fault, angle: Math.max(angle, now.angle) } : { ...fault, ...now }];
    // A loose camera fits now and then, as when it has turned along the epipolar lines.
    const ahead = Array.from({ length: reach }, (_, k) => shifted(frameAt, k + 1));
    return now !== 'agrees' || ahead.some((later) => isInconsistent(pair.read(later))) ? [fault] : [];
  }
}
