/** What a frame's faults mean for its images and its pose, and what is said of them all. */

import type { Rig } from '../../../geometry/rig.js';
import { degrees } from '../../../geometry/rotation.js';
import { median, sum } from '../../../numeric/statistics.js';
import type { Finding } from '../../../results/trajectory.js';
import { lost, type CameraFault, type Frame, type TrackedFrame } from '../../frame.js';
import { quoted } from '../rig/mistakes.js';
import { WATCH } from './options.js';

type Kind = CameraFault['kind'];

/** One of two cameras is at another place or time, and it may be either. So neither gives the rig's pose. */
const spoilsBoth = ({ kind, isInDoubt }: CameraFault): boolean => kind !== 'turned' && isInDoubt === true;

/** A blank image does no harm. */
const isAtFault = (faults: readonly CameraFault[], camera: number): boolean =>
  faults.some((fault) => fault.camera === camera && fault.kind !== 'blank');

const isUnusable = (faults: readonly CameraFault[], camera: number): boolean =>
  isAtFault(faults, camera) || faults.some((fault) => fault.witness === camera && spoilsBoth(fault));

/** With no other camera to go by, tracking goes on with the first of such a pair, and the pose is withheld. */
const restsOnDoubt = ({ files = [] }: Frame, faults: readonly CameraFault[]): boolean =>
  faults.some(spoilsBoth) && files.every((file, camera) => file === undefined || isUnusable(faults, camera));

const WITHHELD = lost('withheld', 'its cameras contradict the rig, and the images do not show which is at fault');

const FROZEN = lost('withheld', 'every camera repeats its last image, while the rig moves on');

export function withFaults(frame: Frame, faults: readonly CameraFault[]): Frame {
  if (faults.length === 0) return frame;
  const isLeftOut = restsOnDoubt(frame, faults) ? isAtFault : isUnusable;
  const kept = <Item extends { camera: number }>(items: readonly Item[]): Item[] =>
    items.filter(({ camera }) => !isLeftOut(faults, camera));
  const given = frame.given && { points: kept(frame.given.points), lines: kept(frame.given.lines) };
  return { ...frame, images: kept(frame.images), given, faults };
}

/**
 * No export may give a pose to an image that was left out. If the camera that was kept may be the one that turned, so
 * may the pose, by the fault's angle.
 */
export function asPublished(tracked: TrackedFrame): TrackedFrame {
  const { frame, estimate } = tracked;
  const { faults = [] } = frame;
  if (faults.length === 0) return tracked;
  const files = frame.files?.map((file, camera) => (isUnusable(faults, camera) ? undefined : file));
  if (faults.some(({ kind }) => kind === 'frozen')) return { frame: { ...frame, files }, estimate: FROZEN };
  if (restsOnDoubt(frame, faults) || (!estimate.found && faults.some(spoilsBoth)))
    return { frame: { ...frame, files }, estimate: WITHHELD };
  if (!estimate.found) return { frame: { ...frame, files }, estimate };
  const angles = faults.map(({ kind, isInDoubt, angle = 0 }) => (kind === 'turned' && isInDoubt ? angle : 0));
  const variance = sum(angles.map((angle) => angle ** 2)) / 2;
  // The last three of the six diagonal entries.
  const covariance = estimate.covariance.map((value, at) => (at % 7 === 0 && at >= 21 ? value + variance : value));
  return { frame: { ...frame, files }, estimate: { ...estimate, covariance } };
}

/** One camera's faults of one kind, in consecutive frames. */
interface Stretch extends CameraFault {
  names: [first: string, last: string];
  end: number;
  count: number;
}

const WARNED = ['blank', 'noisy'] as const;

const CODES: Record<Exclude<Kind, (typeof WARNED)[number] | 'frozen'>, Finding['code']> = {
  repeated: 'out-of-step',
  slipped: 'out-of-step',
  turned: 'rig-mismatch',
  displaced: 'rig-mismatch',
};

function framesOf(stretches: readonly Stretch[]): string {
  const total = sum(stretches.map(({ count }) => count));
  const listed = stretches
    .slice(0, WATCH.mostStretches)
    .map(({ names }) => [...new Set(names)].map((name) => JSON.stringify(name)).join(' to '));
  const more = stretches.length > listed.length ? ', and later' : '';
  return total === 1 ? `frame ${listed[0]}` : `${total} frames (${listed.join(', ')}${more})`;
}

/** Gathers the faults of a run's frames, in order. */
export class FaultLog {
  private readonly stretches: Stretch[] = [];
  private position = 0;

  constructor(private readonly rig: Rig) {}

  add({ name, faults = [] }: Frame): void {
    const end = this.position++;
    for (const fault of faults) {
      const last = this.stretches.findLast(({ camera, kind }) => camera === fault.camera && kind === fault.kind);
      if (last?.end === end - 1)
        Object.assign(last, { names: [last.names[0], name], end, count: last.count + 1, angle: fault.angle });
      else this.stretches.push({ ...fault, names: [name, name], end, count: 1 });
    }
  }

  findings(): Finding[] {
    return [...this.ofRecorder(), ...this.ofCameras()];
  }

  private ofRecorder(): Finding[] {
    const frozen = this.rig.cameras.map((_, camera) => this.of(camera, 'frozen'));
    const cameras = this.rig.cameras.filter((_, at) => frozen[at].length > 0).map(({ name }) => name);
    const group = frozen.find(({ length }) => length > 0);
    if (!group) return [];
    const message = `${this.inWords(group)} Those frames get no pose. Check the recorder's load and its disk.`;
    return [{ code: 'out-of-step', cameras, message }];
  }

  /** At most one of each code for a camera. */
  private ofCameras(): Finding[] {
    const kinds = Object.keys(CODES) as (keyof typeof CODES)[];
    return this.rig.cameras.flatMap((camera, at) =>
      [...new Set(Object.values(CODES))].flatMap((code) => {
        const groups = kinds
          .map((kind) => (CODES[kind] === code ? this.of(at, kind) : []))
          .filter(({ length }) => length > 0);
        if (groups.length === 0) return [];
        const doubted = groups.flat().find(({ isInDoubt }) => isInDoubt);
        const outcome = !doubted
          ? `Those frames go without ${quoted(camera)}`
          : groups.flat().some(spoilsBoth)
            ? `Either of the two may be at fault, so ${groups.flat().every(spoilsBoth) ? 'those frames' : 'some of those frames'} go without both`
            : `Either of the two may be at fault: those frames go without ${quoted(camera)}, and their poses follow ${quoted(this.rig.cameras[doubted.witness])}`;
        const cure =
          code === 'out-of-step'
            ? "Check the camera's driver and trigger, and remove those images or give each image's time"
            : 'Check its mount';
        const evidence = groups.map((group) => this.inWords(group)).join(' ');
        return { code, cameras: [camera.name], message: `${evidence} ${outcome}. ${cure}.` };
      }),
    );
  }

  warnings(): string[] {
    const blanks = this.rig.cameras.flatMap((_, camera) => WARNED.map((kind) => this.of(camera, kind)));
    return blanks.flatMap((group) => (group.length > 0 ? this.inWords(group) : []));
  }

  private of(camera: number, kind: Kind): Stretch[] {
    return this.stretches.filter((each) => each.camera === camera && each.kind === kind);
  }

  private inWords(group: readonly Stretch[]): string {
    const [own, other] = [group[0].camera, group[0].witness].map((camera) => quoted(this.rig.cameras[camera]));
    const frames = framesOf(group);
    const angle = degrees(median(group.map(({ angle = 0 }) => angle))).toFixed(1);
    const sentences: Record<Kind, string> = {
      blank: `camera ${own} gives next to no features in ${frames}, while ${other} does: its images are black, blank, covered or masked`,
      noisy: `camera ${own} shows only noise in ${frames}, while ${other} shows a scene: it is covered or in the dark, and those frames go without it`,
      repeated: `Camera ${own} repeats its last image in ${frames}, while the view of ${other} moves: it has probably hung, or dropped frames.`,
      frozen: `Every camera repeats its last image in ${frames}, while the rig moves on: the recorder has probably hung.`,
      slipped: `In ${frames}, the image of camera ${own} was not taken with that of ${other}: one from a frame nearby fits the rig, and its own does not.`,
      turned: `In ${frames}, camera ${own} is turned against ${other} by about ${angle}° from how rig-used.json has it: one of them was probably knocked, or is loose.`,
      displaced: `In ${frames}, the matches between cameras ${own} and ${other} contradict the rig: the two have probably moved, been exchanged or fallen out of step.`,
    };
    return sentences[group[0].kind];
  }
}
