import { vec3At } from '../geometry/vector.js';
import { isPosed, type FrameResult, type LostFrame, type Trajectory } from './trajectory.js';

/** Frames in order, which can be read many times: an array or a `FrameTable`. */
export interface FrameList extends Iterable<FrameResult> {
  readonly length: number;
}

/** A trajectory as the writers need it. */
export interface ListedTrajectory extends Omit<Trajectory, 'frames'> {
  frames: FrameList;
}

/** Where each part starts in a frame's row. */
const ROW = {
  time: 0,
  counts: 1,
  isOdometry: 5,
  error: 6,
  quaternion: 7,
  translation: 11,
  covariance: 14,
  velocity: 50,
  width: 53,
};
/** The table grows by a block at a time, and so never copies itself. */
const BLOCK_ROWS = 1024;

/** A run's results as rows of doubles, off the collected heap. Each frame is read back as it was pushed. */
export class FrameTable implements FrameList {
  private readonly blocks: Float64Array[] = [];
  private readonly names: string[] = [];
  private readonly losses = new Map<number, Pick<LostFrame, 'reason' | 'piece'>>();

  get length(): number {
    return this.names.length;
  }

  push(frame: FrameResult): void {
    const { length: index } = this;
    if (index % BLOCK_ROWS === 0) this.blocks.push(new Float64Array(BLOCK_ROWS * ROW.width));
    const row = this.rowOf(index);
    const { name, time, inliers, matches } = frame;
    this.names.push(name);
    row[ROW.time] = time;
    row.set([inliers.points, inliers.lines, matches.points, matches.lines], ROW.counts);
    if (!isPosed(frame)) {
      this.losses.set(index, { reason: frame.reason, ...(frame.piece && { piece: frame.piece }) });
      return;
    }
    row[ROW.isOdometry] = Number(frame.status === 'odometry');
    row[ROW.error] = frame.reprojectionError;
    row.set(frame.worldFromRig.quaternionWxyz, ROW.quaternion);
    row.set(frame.worldFromRig.translation, ROW.translation);
    row.set(frame.covariance, ROW.covariance);
    row.set(frame.velocity ?? [NaN], ROW.velocity);
  }

  *[Symbol.iterator](): Generator<FrameResult> {
    for (let index = 0; index < this.length; index++) yield this.frameAt(index);
  }

  private rowOf(index: number): Float64Array {
    const start = (index % BLOCK_ROWS) * ROW.width;
    return this.blocks[Math.floor(index / BLOCK_ROWS)].subarray(start, start + ROW.width);
  }

  private frameAt(index: number): FrameResult {
    const row = this.rowOf(index);
    const [name, time, loss] = [this.names[index], row[ROW.time], this.losses.get(index)];
    const inliers = { points: row[ROW.counts], lines: row[ROW.counts + 1] };
    const matches = { points: row[ROW.counts + 2], lines: row[ROW.counts + 3] };
    if (loss) return { name, time, status: 'lost', worldFromRig: null, inliers, matches, covariance: null, ...loss };
    const covariance: number[] = [];
    for (let at = ROW.covariance; at < ROW.velocity; at++) covariance.push(row[at]);
    return {
      name,
      time,
      status: row[ROW.isOdometry] ? 'odometry' : 'localized',
      worldFromRig: {
        quaternionWxyz: [row[ROW.quaternion], ...vec3At(row.subarray(ROW.quaternion + 1), 0)],
        translation: vec3At(row.subarray(ROW.translation), 0),
      },
      inliers,
      matches,
      reprojectionError: row[ROW.error],
      covariance,
      ...(!Number.isNaN(row[ROW.velocity]) && { velocity: vec3At(row.subarray(ROW.velocity), 0) }),
    };
  }
}
