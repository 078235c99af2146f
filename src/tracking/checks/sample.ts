import type { Mask } from '../../features/mask.js';
import type { Rig } from '../../geometry/rig.js';
import { evenPositions } from '../../numeric/sampling.js';
import type { Finding } from '../../results/trajectory.js';
import type { Frame, FrameReader, TrackingContext } from '../frame.js';
import type { MapLocator } from '../localization/map-locator.js';
import type { ImageSeries } from './clocks/camera-images.js';
import { SAMPLE } from './options.js';

/** What a check looks at. */
export interface Sample {
  /** In metres. */
  rig: Rig;
  /** Consecutive frames from several parts of the recording, and their positions among the selected frames. */
  stretches: Frame[][];
  positions: number[][];
  /** For a check that needs other frames too, such as ones further apart where the rig moves slowly. */
  count: number;
  read: FrameReader;
  /** A reader of the same frames with these masks, by camera name. */
  masked(masks: ReadonlyMap<string, Mask>): Promise<FrameReader>;
  /** Each camera's images in the whole recording, on its own clock, and the times of the first and last selected frame. */
  clocks?: { series: readonly ImageSeries[]; span: readonly [from: number, to: number] };
  /** Where frames are matched to a map from their pixels. */
  locator?: MapLocator;
  /** Metres per map unit, where that is known without the rig. */
  knownScale: number | null;
}

/** By camera name: for each selected frame, the position of the one whose image belongs to it, or −1 for none. */
export type Pairing = ReadonlyMap<string, Int32Array>;

export interface Verdict {
  findings: Finding[];
  /** The rig to go on with: repaired, or without a camera that cannot be used. Leave it out if it is unchanged. */
  rig?: Rig;
  pairing?: Pairing;
  /** By camera name: the shifts by which to pair the recording's images, in place of the given rig's. */
  timeShifts?: ReadonlyMap<string, number>;
  /** What to ignore in each camera's images, by the camera's name. */
  foundMasks?: ReadonlyMap<string, Mask>;
  /** There is no repair, and the first finding makes every pose unsafe. A `rig` is then only the likeliest guess. */
  withholds?: boolean;
}

export type Check = (context: TrackingContext, sample: Sample) => Promise<Verdict>;

/** The positions of the frames to sample among `count`. The last stretch ends the recording, and a short one is taken whole. */
export function sampledStretches(
  count: number,
  stretches: number = SAMPLE.stretches,
  length: number = SAMPLE.stretchLength,
): number[][] {
  if (count <= stretches * length) return [[...Array(count).keys()]];
  return Array.from({ length: stretches }, (_, stretch) => {
    const end = Math.floor(((stretch + 1) * count) / stretches);
    return Array.from({ length }, (_, at) => end - length + at);
  });
}

/** The frames that are examined: the middle of each sampled stretch, or some of a recording that is taken whole. */
export const probesOf = (stretches: readonly (readonly number[])[]): number[] =>
  stretches.length > 1
    ? stretches.map((own) => own[own.length >> 1])
    : evenPositions(stretches[0].length, SAMPLE.stretches);
