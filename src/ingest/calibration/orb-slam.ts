// The settings files of ORB-SLAM 2 and 3.
import { compose, IDENTITY_POSE, invert, type Pose } from '../../geometry/pose.js';
import { quoted } from '../../io/numbers.js';
import { parseYaml } from '../../io/yaml.js';
import type { Calibration, Intrinsics, PartialCamera } from './calibration.js';
import { Entries } from './entries.js';
import { cameraMatrix, lensFrom, openCvLens, radialTangentialLens } from './lenses.js';
import { rectifiedCamera, rectifyingTurn } from './rectified.js';
import { placeRosCameras } from './ros.js';

type Cameras = Pick<Calibration, 'cameras' | 'rectified' | 'remarks'>;

const CALIBRATION_KEY = /^(Camera[12]?\.|LEFT\.|RIGHT\.|Stereo\.|RGBD\.|IMU\.T_b_c1|Tlr|Tbc|DepthMapFactor)/;
const DEEP_INDENT = 32;

/** Blanks out the other settings, which are edited by hand, and often in ways that only OpenCV's parser forgives. */
function calibrationRows(text: string): string {
  let isKept = false;
  const rows = text.split('\n').map((row) => {
    const isKey = /^[A-Za-z_]/.test(row);
    if (isKey) isKept = CALIBRATION_KEY.test(row);
    // YAML wants a list's further rows indented deeper than its key.
    return !isKept ? '' : /^[^#]*:/.test(row) ? row : ' '.repeat(DEEP_INDENT) + row;
  });
  return rows.join('\n');
}

function lensOf(entries: Entries, camera: string): Intrinsics {
  const type = entries.text('Camera.type') ?? 'PinHole';
  const keys = (names: string): string[] => names.split(' ').map((name) => `${camera}.${name}`);
  const pinhole = keys('fx fy cx cy').map((key) => entries.number(key));
  switch (type.toLowerCase()) {
    case 'rectified':
      return lensFrom('PINHOLE', pinhole);
    case 'pinhole':
      return openCvLens(
        pinhole,
        keys('k1 k2 p1 p2 k3').map((key) => (entries.given(key) ? entries.number(key) : 0)),
      );
    case 'kannalabrandt8':
      return lensFrom(
        'OPENCV_FISHEYE',
        pinhole,
        keys('k1 k2 k3 k4').map((key) => entries.number(key)),
      );
  }
  throw entries.error('Camera.type', `${quoted(type)} is not supported`, 'Use PinHole, Rectified or KannalaBrandt8.');
}

/** The raw cameras that ORB-SLAM's examples rectify before tracking. R and P are as in ROS. */
function pairOfBlocks(entries: Entries): Cameras {
  const sides = ['LEFT', 'RIGHT'].map((side, index) => {
    const raw = {
      name: `cam${index}`,
      file: entries.file,
      lens: radialTangentialLens(entries, `${side}.D`, cameraMatrix(entries, `${side}.K`)),
      size: entries.size(`${side}.width`, `${side}.height`),
    };
    const rectified = rectifiedCamera(raw, entries, `${side}.R`, `${side}.P`);
    const rigFromCamera = compose(rectified.rigFromCamera, rectifyingTurn(entries, `${side}.R`));
    return { raw: { ...raw, rigFromCamera }, rectified };
  });
  return { cameras: placeRosCameras(sides.map(({ raw }) => raw)), rectified: sides.map(({ rectified }) => rectified) };
}

function camerasOf(entries: Entries): Cameras {
  if (entries.given('LEFT.K', 'RIGHT.K')) return pairOfBlocks(entries);
  const lens = lensOf(entries, entries.find('Camera1.fx') ? 'Camera1' : 'Camera');
  const size = entries.size('Camera.width', 'Camera.height');
  const first: PartialCamera = { name: 'cam0', file: entries.file, lens, size, rigFromCamera: IDENTITY_POSE };
  const pair = (second: Intrinsics, rigFromCamera?: Pose): Cameras => ({
    cameras: [first, { ...first, name: 'cam1', lens: second, rigFromCamera }],
  });

  const transform = entries.given('Stereo.T_c1_c2', 'Tlr');
  const isRectified = entries.text('Camera.type')?.toLowerCase() === 'rectified';
  // ORB-SLAM reads no Tlr for a rectified pair, and its own examples have a malformed one there.
  const isUnread = transform === 'Tlr' && lens.model === 'PINHOLE' && entries.given('Camera.bf');
  if (transform && !isRectified && !isUnread) return pair(lensOf(entries, 'Camera2'), entries.transform(transform));
  const key = entries.given('Stereo.b', 'Camera.bf');
  const baseline = key ? entries.number(key) / (key.toLowerCase() === 'stereo.b' ? 1 : lens.params[0]) : 0;
  if (baseline < 0)
    throw entries.error(key!, 'it is negative', 'Give it with no sign: the second camera is the right one.');
  // An RGB-D camera's baseline is only a scale for the noise in its depths.
  if (entries.find('DepthMapFactor', 'RGBD.DepthMapFactor')) return { cameras: [first] };
  if (baseline > 0 && lens.model === 'PINHOLE') return pair(lens, { ...IDENTITY_POSE, translation: [baseline, 0, 0] });
  if (entries.given('Camera2.fx')) return pair(lensOf(entries, 'Camera2'));
  const remark = `${key} is passed over and one camera is read, as a lens with distortion is not that of a rectified pair.`;
  return { cameras: [first], remarks: baseline > 0 ? [remark] : [] };
}

/** The rig's frame is the first camera's. */
export function readOrbSlam(text: string, file: string): Calibration {
  const entries = new Entries(file, parseYaml(calibrationRows(text), file));
  const foreign = entries.find('Camera.setup', 'Camera.model');
  if (foreign && !entries.find('Camera.type')) {
    const cure = 'Write the lens in a rig.json, or name its model in Camera.type: PinHole or KannalaBrandt8.';
    throw entries.error(foreign, "these settings resemble ORB-SLAM's, but are another program's", cure);
  }
  const imuFromCamera = entries.given('IMU.T_b_c1', 'Tbc');
  const frames = imuFromCamera === undefined ? undefined : { imu: invert(entries.transform(imuFromCamera)) };
  return { format: 'orb-slam', file, unit: 'm', frames, ...camerasOf(entries) };
}
