// A satellite receiver's fixes, from a recording's NavSatFix messages.
import { refuse } from '../../io/input-error.js';
import { someOf } from '../frames/folder.js';
import { secondsOfNanoseconds } from '../frames/frame-times.js';
import type { NavSatFix } from './messages.js';
import { indexRecording } from './recording-index.js';

export interface RecordedFix {
  /** Seconds. */
  time: number;
  latitude: number;
  longitude: number;
  /** Metres above the WGS 84 ellipsoid; NaN where the receiver gives none. */
  /** ROS writes NaN where there is none. */
  altitude?: number;
  /** Metres. */
  sigma?: [east: number, north: number, up: number];
  /** The antenna's tf frame. */
  frame: string;
}

/** A negative status is no fix, or in ROS 2 an unknown one. */
const isFix = ({ status, latitude, longitude }: NavSatFix): boolean =>
  status >= 0 && Math.abs(latitude) <= 90 && Number.isFinite(longitude);

function recordedFix({
  stamp,
  latitude,
  longitude,
  altitude,
  covariance,
  covarianceType,
  frame,
}: NavSatFix): RecordedFix {
  const [east, north, up] = [0, 4, 8].map((at) => Math.sqrt(covariance[at]));
  const isKnown = covarianceType !== 0 && [east, north, up].every((sigma) => sigma > 0 && sigma < Infinity);
  const fix = {
    time: secondsOfNanoseconds(String(stamp)),
    latitude,
    longitude,
    frame,
    ...(Number.isFinite(altitude) && { altitude }),
  };
  return isKnown ? { ...fix, sigma: [east, north, up] } : fix;
}

/** In order of time, from the topic that has the most. */
export async function readNavSatFixes(path: string): Promise<RecordedFix[]> {
  const { topics } = await indexRecording(path);
  const candidates = topics.filter(({ fixes }) => fixes.length > 0).map(({ fixes }) => fixes.filter(isFix));
  if (candidates.length === 0)
    refuse(
      path,
      `it has no sensor_msgs/NavSatFix messages (its topics are ${someOf(topics.map(({ topic }) => topic)) || 'none'})`,
      'Give the recording that has them, or the fixes as CSV or GPX.',
    );
  const most = candidates.reduce((best, fixes) => (fixes.length > best.length ? fixes : best));
  return most.map(recordedFix).sort((a, b) => a.time - b.time);
}
