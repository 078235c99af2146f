import { distance } from '../../geometry/vector.js';
import type { Calibration } from '../../ingest/calibration/calibration.js';
import { joinCalibrations } from '../../ingest/calibration/join.js';
import { findCalibrations, readCalibrations } from '../../ingest/calibration/read-calibration.js';
import { kindOf } from '../../ingest/frames/folder.js';
import { namesImuColumns } from '../../ingest/imu/imu-table.js';
import { readImu } from '../../ingest/imu/read-imu.js';
import { isMessageRecording } from '../../ingest/recordings/kind.js';
import { trajectoryFromJson, type StoredTrajectory } from '../../ingest/trajectories/json.js';
import { poseFileKind, readPoses } from '../../ingest/trajectories/read-poses.js';
import type { StampedPose } from '../../ingest/trajectories/tum.js';
import { readGoProFixes } from '../../ingest/video/gopro.js';
import { isMp4 } from '../../ingest/video/mp4-index.js';
import { InputError, passOver } from '../../io/input-error.js';
import { isRecord, readJson } from '../../io/json.js';
import { readHead } from '../../io/text.js';
import { describePreparedMap, isPreparedMap, readPreparedMap } from '../../map/file/prepared-map.js';
import { describeMapFile } from '../../map/formats/read-map.js';
import { sum } from '../../numeric/statistics.js';
import { calibrationNotes, rounded } from './describe-calibration.js';
import { describeImu } from './describe-imu.js';

export { imagesBeside } from '../../map/formats/read-map.js';

export interface TopicDescription {
  name: string;
  type: string;
  count: number;
  /** Messages a second; null for a single one. */
  rate: number | null;
  /** The camera whose images it holds. */
  camera?: string;
}

export interface FileDescription {
  format: string;
  counts: Record<string, number>;
  /** How the file was understood, a sentence each. */
  notes: string[];
  /** Of a recording. */
  topics?: TopicDescription[];
}

const HEAD_BYTES = 1 << 16;
const KNOWN_KINDS =
  "Give an NVM file, a COLMAP model folder, a transforms.json, a Line3D++ file, a prepared map, a calibration, a recording, a trajectory, or an IMU's table with a header.";

function describeCalibrations(parts: Calibration[]): FileDescription {
  const calibration = joinCalibrations(parts);
  const { format, cameras } = calibration;
  return { format, counts: { cameras: cameras.length }, notes: calibrationNotes(calibration) };
}

function pathNotes(poses: readonly StampedPose[], unit: string): string[] {
  if (poses.length === 0) return [];
  const positions = poses.map(({ worldFromRig }) => worldFromRig.translation);
  const length = sum(positions.slice(1).map((position, index) => distance(position, positions[index])));
  return [`The path is ${rounded(length)} ${unit} long, from time ${poses[0].time} to ${poses.at(-1)!.time}.`];
}

function describeTrajectory({ frames, units, metresPerMapUnit }: StoredTrajectory): FileDescription {
  const poses = frames.filter((frame) => frame.status !== 'lost');
  return {
    format: 'trajectory-json',
    counts: { poses: poses.length, frames: frames.length, lost: frames.length - poses.length },
    notes: [
      ...pathNotes(poses, units === 'metres' ? 'metres' : 'map units'),
      `One map unit is ${rounded(metresPerMapUnit)} m.`,
    ],
  };
}

function describePoseTable(path: string): FileDescription {
  const { format, poses, frames, layout = [] } = readPoses(path);
  const lost = frames.length - poses.length;
  const order = format === 'kitti' ? ', with the position in the file as the time' : '';
  const notes = [`Rows are read as: ${layout.join(' ') || 'no poses'}${order}.`, ...pathNotes(poses, 'units')];
  return { format, counts: { poses: poses.length, ...(lost > 0 && { lost }) }, notes };
}

function describeJson(path: string): FileDescription {
  const json = readJson(path);
  if (isRecord(json) && 'formatVersion' in json && 'frames' in json)
    return describeTrajectory(trajectoryFromJson(json, path));
  if (isRecord(json) && 'cameras' in json) return describeCalibrations(readCalibrations(path, {}));
  throw new InputError({ file: path, problem: 'this JSON is neither a rig nor a trajectory', cure: KNOWN_KINDS });
}

async function describeSamples(path: string): Promise<FileDescription> {
  const warnings: string[] = [];
  const { counts, notes } = describeImu(await readImu(path, { warn: (message) => warnings.push(message) }));
  if (!isMp4(path)) return { format: 'imu-table', counts, notes: [...notes, ...warnings] };
  const fixes = (await readGoProFixes(path).catch(passOver)) ?? [];
  return { format: 'gopro-video', counts: { ...counts, fixes: fixes.length }, notes: [...notes, ...warnings] };
}

/** What a map, line, calibration or trajectory file holds. The kind is told from the contents. */
export function inspectFile(path: string): FileDescription {
  if (isPreparedMap(path)) return describePreparedMap(readPreparedMap(path));
  const map = describeMapFile(path);
  if (map !== null) return map;
  const calibrations = findCalibrations(path);
  if (calibrations.length > 0) return describeCalibrations(calibrations);
  const kind = poseFileKind(path);
  if (kind === 'json') return describeJson(path);
  if (kind === 'table') return describePoseTable(path);
  const head = readHead(path, HEAD_BYTES).replace(/^\s*#.*/gm, '');
  const problem = head.trim() === '' ? 'the file is empty' : 'the kind of file is not recognized';
  throw new InputError({ file: path, problem, cure: KNOWN_KINDS });
}

/** As `inspectFile`, and for a recording of messages and an IMU's samples too. */
export async function inspectPath(path: string): Promise<FileDescription> {
  if (!isMessageRecording(path))
    return kindOf(path) === 'file' && (isMp4(path) || namesImuColumns(path))
      ? describeSamples(path)
      : inspectFile(path);
  const { describeRecording } = await import('./describe-recording.js');
  return describeRecording(path);
}
