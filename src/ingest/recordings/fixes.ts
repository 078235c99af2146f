// A satellite receiver's fixes, from a recording's NavSatFix messages.
import { refuse } from '../../io/input-error.js';
import { quoted } from '../../io/numbers.js';
import { median, sum } from '../../numeric/statistics.js';
import { someOf } from '../frames/folder.js';
import { secondsOfNanoseconds } from '../tables/time.js';
import type { NavSatFix } from './messages.js';
import { indexRecording, type Topic } from './recording-index.js';

export interface RecordedFix {
  /** Seconds. */
  time: number;
  latitude: number;
  longitude: number;
  /** Metres above the WGS 84 ellipsoid, where the receiver gives one. */
  altitude?: number;
  /** Metres. */
  sigma?: [east: number, north: number, up: number];
  /** The antenna's tf frame. */
  frame: string;
}

export interface FixSource {
  /** Of a recording's NavSatFix topics. By default, the one with the best fixes. */
  topic?: string;
  warn?(message: string): void;
}

/** ROS 2's default, which a driver that knows no status leaves as it is. -1 is no fix. */
const STATUS_UNKNOWN = -2;
/** Metres, for a fix that states no covariance, by its status: plain, or corrected from satellites or from the ground. */
const USUAL_SIGMA = [5, 2, 1];
/** Seconds. A longer time without a fix is an outage, and no slow receiver's interval. */
const LONGEST_INTERVAL = 10;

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

interface Receiver {
  topic: string;
  /** In order of time. */
  fixes: RecordedFix[];
  isStatusUnknown: boolean;
  isSigmaStated: boolean;
  /** The median horizontal deviation, in metres. */
  sigma: number;
  /** The seconds for which it has fixes. */
  coverage: number;
}

function receiverOf({ topic, fixes: messages }: Topic): Receiver {
  // Many receivers give 0, 0 until they have a fix.
  const placed = messages.filter(
    ({ latitude, longitude }) => Math.abs(latitude) <= 90 && Number.isFinite(longitude) && (latitude || longitude),
  );
  // A driver that ever reports a fix knows its status, and means "not yet" by the default.
  const isStatusUnknown = placed.every(({ status }) => status < 0);
  const used = placed.filter(({ status }) => (isStatusUnknown ? status === STATUS_UNKNOWN : status >= 0));
  const fixes = used.map(recordedFix);
  const sigmas = fixes.map(({ sigma }, at) =>
    sigma ? Math.hypot(sigma[0], sigma[1]) / Math.SQRT2 : (USUAL_SIGMA[used[at].status] ?? USUAL_SIGMA[0]),
  );
  fixes.sort((a, b) => a.time - b.time);
  const coverage = sum(fixes.slice(1).map(({ time }, at) => Math.min(time - fixes[at].time, LONGEST_INTERVAL)));
  const isSigmaStated = fixes.some(({ sigma }) => sigma);
  return { topic, fixes, isStatusUnknown, isSigmaStated, sigma: median(sigmas), coverage };
}

function described({ topic, fixes, isSigmaStated, sigma }: Receiver): string {
  const accuracy = isSigmaStated ? `stated to ${Number(sigma.toPrecision(2))} m` : 'no accuracy stated';
  return `${topic} (${fixes.length} fixes, ${accuracy})`;
}

/** The most accurate of those that cover at least half as much time as any; then the busiest. */
function bestOf(receivers: readonly Receiver[]): Receiver {
  const longest = Math.max(...receivers.map(({ coverage }) => coverage));
  return receivers
    .filter(({ coverage }) => coverage >= longest / 2)
    .sort((a, b) => a.sigma - b.sigma || b.fixes.length - a.fixes.length)[0];
}

/** In order of time. */
export async function readNavSatFixes(path: string, { topic, warn }: FixSource = {}): Promise<RecordedFix[]> {
  const { topics, warnings } = await indexRecording(path);
  for (const warning of warnings) warn?.(warning);
  const all = topics.filter(({ fixes }) => fixes.length > 0);
  const namesOf = (some: readonly { topic: string }[]): string => someOf(some.map(({ topic }) => topic));
  if (all.length === 0)
    refuse(
      path,
      `it has no sensor_msgs/NavSatFix messages (its topics are ${namesOf(topics) || 'none'})`,
      'Give the recording that has them, or the fixes as CSV or GPX.',
    );
  const asked = topic === undefined ? all : all.filter((each) => each.topic === topic.replace(/^\/*/, '/'));
  if (asked.length === 0)
    refuse('--gps-topic', `${path} has no NavSatFix topic ${quoted(topic!)}`, `Give one of ${namesOf(all)}.`);
  const receivers = asked.map(receiverOf).filter(({ fixes }) => fixes.length > 0);
  if (receivers.length === 0)
    refuse(
      path,
      `every message on ${namesOf(asked)} has the status NO_FIX, or no position`,
      'Give fixes from a receiver that saw the sky.',
    );
  const best = bestOf(receivers);
  const others = receivers.filter((receiver) => receiver !== best);
  if (others.length > 0)
    warn?.(
      `${path}: the fixes are those of ${described(best)}, and not ${someOf(others.map(described))}; --gps-topic chooses`,
    );
  if (best.isStatusUnknown)
    warn?.(`${path}: ${best.topic} leaves its status unset (-2), so every position on it is taken for a fix`);
  return best.fixes;
}
