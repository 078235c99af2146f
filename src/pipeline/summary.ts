import type { FeatureCounts } from '../geometry/matches.js';
import type { RefinedPart } from '../results/calibration-text.js';
import type { ImuSummary } from '../results/imu-summary.js';
import { summarizePath, type PathSummary } from '../results/path-summary.js';
import type { ControlResult, Finding, FrameResult, Geodetic, MapScale, Units } from '../results/trajectory.js';

/** How the fixes were used. */
export interface GpsSummary {
  used: number;
  rejected: number;
  /** Of the used fixes from the path, in metres. */
  medianError: number;
  /** The seconds that the run added to their times, where it found their clock to be off. */
  clockOffset?: number;
}

export interface RunSummary {
  frames: { total: number; localized: number; odometry: number; lost: number };
  /** The names of the lost frames, under the code of their reason. */
  lostFrames: Record<string, string[]>;
  /** Over the frames with a pose; null if there is none. */
  medianInliers: FeatureCounts | null;
  /** How many frames were matched by the map's stored tracks. Absent from the jobs that release 0.1.0 stored. */
  framesWithTracks?: number;
  /** False for odometry. This and `path` are absent from the jobs that release 0.1.0 stored. */
  hasMap?: boolean;
  path?: Pick<PathSummary, 'length' | 'duration' | 'unjoined'> & {
    positionSigma: { median: number; largest: number } | null;
  };
  mapScale: MapScale;
  units: Units;
  /** Absent from the jobs that release 0.1.0 stored. */
  findings?: Finding[];
  /** What the run changed of the rig's calibration, or found of it. */
  calibration?: RefinedPart[];
  origin?: Geodetic;
  gps?: GpsSummary;
  coordinateSystem?: string;
  control?: ControlResult[];
  imu?: ImuSummary;
  files: string[];
  seconds: number;
}

/** Adds up the time from each stage's first report to the next stage's. */
export class StageClock {
  readonly seconds: Record<string, number> = {};
  readonly started = performance.now();
  private stage = 'starting';
  private since = performance.now();

  enter(stage: string): void {
    const now = performance.now();
    this.seconds[this.stage] = (this.seconds[this.stage] ?? 0) + (now - this.since) / 1000;
    [this.stage, this.since] = [stage, now];
  }
}

export function summarizeFrames(frames: Iterable<FrameResult>): Pick<RunSummary, 'frames' | 'medianInliers' | 'path'> {
  const { counts, posed, ...path } = summarizePath(frames);
  return {
    frames: counts,
    medianInliers: posed?.medianInliers ?? null,
    path: { ...path, positionSigma: posed?.positionSigma ?? null },
  };
}
