// Tells calibration formats apart by their contents.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { whileReading } from '../../io/binary-file.js';
import { InputError } from '../../io/input-error.js';
import { isRecord, parseJson, parseOpenCvJson, readJson } from '../../io/json.js';
import { readHead, readText } from '../../io/text.js';
import { parseXml } from '../../io/xml.js';
import { parseYaml } from '../../io/yaml.js';
import { readBasalt } from './basalt.js';
import { readBouguetMat, readBouguetText, withoutToolboxCopies } from './bouguet.js';
import { isCadHeader, isLogHeader, readCadTable } from './cad-table.js';
import { checkCameraCount, NoCalibrationError, type Calibration, type ReadingHints } from './calibration.js';
import { readColmapRig } from './colmap-model.js';
import { readRigConfig } from './colmap-rig-config.js';
import { Entries } from './entries.js';
import { readEurocSensor, readKalibr } from './kalibr.js';
import { isUnlabelledProjection, readKitti } from './kitti.js';
import { readOpenCv } from './opencv.js';
import { readOrbSlam } from './orb-slam.js';
import { calibrationFromJson } from './rig-json.js';
import { readRos } from './ros.js';

type Reader = (file: string, hints: ReadingHints) => Calibration;

const LARGEST_CALIBRATION_TEXT = 16 * 2 ** 20;
const HEAD_BYTES = 2 ** 16;
const MEDIA = /\.(jpe?g|png|tiff?|webp|avif|gif|bmp|p[gpb]m|mp4|mov|avi|mkv)$/i;
const KNOWN_KINDS =
  'Give a rig.json, or a calibration of Bouguet, Kalibr, EuRoC, Basalt, KITTI, OpenCV, ROS, ORB-SLAM or COLMAP.';

function textOf(file: string): string {
  if (whileReading(file, () => statSync(file)).size <= LARGEST_CALIBRATION_TEXT) return readText(file);
  throw new InputError({ file, problem: 'it is larger than 16 MiB, the limit for a calibration', cure: KNOWN_KINDS });
}

const yamlEntries = (file: string): Entries => new Entries(file, parseYaml(textOf(file), file));

export const readCadFile: Reader = (file, hints) => readCadTable(textOf(file), file, hints);

const readRigJson = (file: string): Calibration => calibrationFromJson(readJson(file), file);

function readOpenCvXml(file: string, hints: ReadingHints): Calibration {
  const root = parseXml(textOf(file), file);
  return readOpenCv(new Entries(file, isRecord(root) ? root.opencv_storage : undefined), hints);
}

function jsonReader(head: string): Reader | null {
  const hasKey = (key: string): boolean => new RegExp(`"${key}"\\s*:`).test(head);
  // A trajectory holds a rig too.
  if (hasKey('rigFromCamera') && hasKey('cameras')) return hasKey('formatVersion') ? null : readRigJson;
  if (head.startsWith('[') && hasKey('image_prefix')) return (file) => readRigConfig(readJson(file), file);
  if (hasKey('T_imu_cam') && hasKey('camera_type'))
    return (file) => readBasalt(new Entries(file, parseJson(textOf(file), file)));
  return head.includes('"opencv-matrix"')
    ? (file, hints) => readOpenCv(new Entries(file, parseOpenCvJson(textOf(file), file)), hints)
    : null;
}

function readerOf(path: string): Reader | null {
  const head = readHead(path, HEAD_BYTES).trimStart();
  if (/^MATLAB \d\.\d MAT-file/.test(head)) return (file, { fisheye }) => readBouguetMat(file, fisheye ?? false);
  if (/^([[{]|\/[/*])/.test(head)) return jsonReader(head);
  if (head.startsWith('<')) return head.includes('<opencv_storage') ? readOpenCvXml : null;
  const rows = head
    .split('\n')
    .map((row) => row.trim())
    .filter(Boolean);
  const hasKey = (key: string): boolean => new RegExp(`^(${key})[ \t]*:`, 'm').test(rows.join('\n'));
  const hasTopKey = (key: string): boolean => new RegExp(`^(${key})[ \t]*:`, 'm').test(head);
  if (hasTopKey('Camera1?\\.fx|LEFT\\.K')) return (file) => readOrbSlam(textOf(file), file);
  if (hasKey('cam\\d+') && hasKey('intrinsics') && (hasKey('camera_model') || !hasTopKey('camera_matrix')))
    return (file) => readKalibr(yamlEntries(file));
  if (hasKey('T_BS') && hasKey('intrinsics|camera_model')) return (file) => readEurocSensor(yamlEntries(file));
  const isTagged = head.includes('!!opencv-matrix');
  const isRos = hasKey('camera_matrix')
    ? hasKey('camera_name|projection_matrix')
    : hasKey('[Kk]') && hasKey('distortion_model');
  if (isRos && (!isTagged || (hasKey('projection_matrix') && hasKey('distortion_model|camera_name'))))
    return (file) => readRos(yamlEntries(file));
  if (isTagged || hasKey('camera_matrix')) return (file, hints) => readOpenCv(yamlEntries(file), hints);
  if (hasKey('P[0-3]|(K|P_rect)_\\d\\d') || isUnlabelledProjection(rows[0] ?? ''))
    return (file) => readKitti(textOf(file), file);
  if (/\bfc(_left)?[ \t]*=[ \t]*\[/.test(head))
    return (file, { fisheye }) => readBouguetText(textOf(file), file, fisheye ?? false);
  return rows.slice(0, 20).some((row) => isCadHeader(row) && !isLogHeader(row)) ? readCadFile : null;
}

const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();
const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

function entriesIn(folder: string): string[] {
  const names = whileReading(folder, () => readdirSync(folder)).filter(
    (name) => !name.startsWith('.') && !MEDIA.test(name),
  );
  return names.sort(new Intl.Collator('en', { numeric: true }).compare).map((name) => join(folder, name));
}

function colmapModelIn(folder: string): Calibration[] {
  for (const model of ['.', '0', 'sparse', 'sparse/0'].map((part) => join(folder, part))) {
    const extension = ['.bin', '.txt'].find((end) => isFile(join(model, `cameras${end}`)));
    if (extension && readerOf(join(model, `cameras${extension}`)) === null) return [readColmapRig(model, extension)];
  }
  return [];
}

function withEurocImu(part: Calibration, imuFile: string | undefined): Calibration {
  const imu = part.format === 'euroc' && imuFile ? yamlEntries(imuFile) : undefined;
  return imu?.given('T_BS') ? { ...part, frames: { imu: imu.transform('T_BS') } } : part;
}

function readIfCalibration(file: string, hints: ReadingHints): Calibration | undefined {
  try {
    return readerOf(file)?.(file, hints);
  } catch (error) {
    if (error instanceof NoCalibrationError) return undefined;
    throw error;
  }
}

function readFolder(folder: string, hints: ReadingHints): Calibration[] {
  const isInput = (path: string): boolean =>
    isFile(path) && !(hints.ignored && resolve(path) === resolve(hints.ignored));
  if (isInput(join(folder, 'rig.json'))) return [readRigJson(join(folder, 'rig.json'))];
  const readAll = (paths: string[]): Calibration[] => {
    const files = withoutToolboxCopies(paths.filter(isInput));
    const imuFile = files.find((file) => /^imu\d*$/.test(basename(dirname(file))) && basename(file) === 'sensor.yaml');
    return files.flatMap((file) => readIfCalibration(file, hints) ?? []).map((part) => withEurocImu(part, imuFile));
  };
  // EuRoC keeps its calibration in mav0. TUM-VI has a mav0 without one, and Kalibr's file in dso.
  for (const place of [join(folder, 'mav0'), folder].filter(isFolder)) {
    const entries = entriesIn(place);
    const found = readAll([...entries, ...entries.map((entry) => join(entry, 'sensor.yaml'))]);
    if (found.some(({ cameras }) => cameras[0]?.lens)) return found;
    if (found.length > 0) return [...colmapModelIn(folder), ...found];
  }
  return [...colmapModelIn(folder), ...readAll([join(folder, 'dso', 'camchain.yaml')])];
}

/** The calibration in a file, or those in a folder; none if the path holds something else. */
export function findCalibrations(path: string, hints: ReadingHints = {}): Calibration[] {
  const stats = whileReading(path, () => statSync(path));
  const found = stats.isDirectory() ? readFolder(path, hints) : readFile(path, hints);
  found.forEach(({ cameras, file }) => checkCameraCount(cameras.length, file));
  return found;
}

function readFile(path: string, hints: ReadingHints): Calibration[] {
  // A pipe can be read only once, so it cannot be looked at first.
  const reader = isFile(path) ? readerOf(path) : readRigJson;
  if (reader) return [reader(path, hints)];
  return /^(cameras|rigs)\.(txt|bin)$/.test(basename(path)) ? [readColmapRig(dirname(path), extname(path))] : [];
}

export function readCalibrations(path: string, hints: ReadingHints): Calibration[] {
  const found = findCalibrations(path, hints);
  if (found.length > 0) return found;
  // A damaged rig.json goes to its own reader, which can name the fault.
  if (isFile(path) && (/\.json$/i.test(path) || /^\s*([[{]|$)/.test(readHead(path, HEAD_BYTES))))
    return [readRigJson(path)];
  throw new InputError({ file: path, problem: 'no calibration is recognized in it', cure: KNOWN_KINDS });
}
