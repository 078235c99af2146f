/** Keyframes from all over a recording, as far apart as still match, whatever its frame rate and speed. */
import type { Camera } from '../../../geometry/camera/camera.js';
import { quantile } from '../../../numeric/statistics.js';
import type { ObservedImage } from '../../association/observed-image.js';
import type { Frame, FrameReader, TrackingContext } from '../../frame.js';
import { flowOf, halfDiagonal, matchImages, type ImageMatch } from './image-matches.js';
import { FIRST_GUESS } from './options.js';

const { stretches, keyframes, flow, ampleMatches, keptShare } = FIRST_GUESS.sample;
const { fewest, sameCorner } = FIRST_GUESS.matching;

/** Two keyframes. Where one step ends and the next starts, they hold the same object. */
export interface Step {
  from: Frame;
  to: Frame;
  /** For each camera, the matches that have moved. Empty where they are too few. */
  matches: ImageMatch[][];
}

export interface SampledSteps {
  /** Every keyframe, also those that no step reaches. */
  frames: Frame[];
  steps: Step[];
}

export const imageOf = ({ images }: Frame, camera: number): ObservedImage | undefined =>
  images.find((image) => image.camera === camera);

interface MeasuredStep extends Step {
  stride: number;
  /** The most of any camera; 0 at rest. */
  flow: number;
  /** For each camera, its matches, moved or not. */
  counts: number[];
}

function stepBetween(cameras: readonly Camera[], from: Frame, to: Frame, stride: number): MeasuredStep {
  const all = cameras.map((camera, at) => {
    const [a, b] = [imageOf(from, at), imageOf(to, at)];
    return a && b ? matchImages(a.keypoints, b.keypoints, camera) : [];
  });
  const matches = all.map((own) => {
    const moved = own.filter((match) => flowOf(match) > sameCorner);
    // Traffic moves a few of a resting camera's matches.
    return moved.length >= Math.max(fewest, own.length / 2) ? moved : [];
  });
  const flows = matches.map((own, at) => quantile(own.map(flowOf), 0.75) / halfDiagonal(cameras[at]) || 0);
  return { from, to, matches, stride, flow: Math.max(...flows), counts: all.map(({ length }) => length) };
}

/** Whether some camera has lost too many of the matches that it has in the shortest step. */
const isThin = ({ counts }: MeasuredStep, shortest: MeasuredStep): boolean =>
  shortest.counts.some(
    (most, at) => most >= fewest && counts[at] < Math.max(keptShare * most, Math.min(ampleMatches, most / 2)),
  );

/** Reads a few frames for each keyframe, however long the recording is. */
export async function sampleSteps(
  context: Pick<TrackingContext, 'step'>,
  cameras: readonly Camera[],
  { count, read }: { count: number; read: FrameReader },
): Promise<SampledSteps> {
  const frameAt = async (position: number): Promise<Frame> => {
    await context.step('sampling the images', position, count);
    for await (const frame of read([position])) return frame;
    throw new RangeError(`There is no frame ${position}`);
  };
  const [frames, steps]: [Frame[], Step[]] = [[await frameAt(0)], []];
  let [position, stride] = [0, 1];

  /** Starts at the last stride, and doubles or halves it until a step is neither too short nor too long. */
  const nextStep = async (): Promise<MeasuredStep> => {
    const stepOf = async (length: number): Promise<MeasuredStep> =>
      stepBetween(cameras, frames.at(-1)!, await frameAt(position + length), length);
    const [shortest, room] = [await stepOf(1), count - 1 - position];
    let [short, long]: [MeasuredStep, MeasuredStep?] = [shortest];
    while (short.flow < flow && short.stride < room && Math.max(...shortest.counts) >= fewest) {
      const low = short.stride;
      if (long && long.stride - low <= Math.max(1, low / 2)) break;
      const step = await stepOf(long ? (low + long.stride) >> 1 : Math.min(Math.max(stride, 2 * low), room));
      if (isThin(step, shortest) || step.flow > 2 * flow) long = step;
      else short = step;
    }
    return short;
  };

  for (let stretch = 0; stretch < stretches && position < count - 1; stretch++) {
    const start = Math.floor((stretch * count) / stretches);
    if (start > position) frames.push(await frameAt((position = start)));
    for (let taken = 1; taken < keyframes && position < count - 1; taken++) {
      const step = await nextStep();
      if (step.flow > 0) steps.push(step);
      frames.push(step.to);
      position += stride = step.stride;
    }
  }
  return { frames, steps };
}
