import { basename, dirname, resolve } from 'node:path';
import { compose, IDENTITY_POSE, invert, type Pose } from '../../geometry/pose.js';
import { angleBetween, degrees } from '../../geometry/rotation.js';
import { distance } from '../../geometry/vector.js';
import { quoted } from '../../io/numbers.js';
import { checkCameraCount, stemOf, streamOf, type Calibration, type Intrinsics } from './calibration.js';
import type { Entries } from './entries.js';
import { lensFrom, openCvLens } from './lenses.js';
import { CALIBRATION_OPTIONS } from './options.js';

/** How many of `intrinsics` come before fu fv cu cv. */
const LEADING_PARAMS = new Map(Object.entries({ pinhole: 0, omni: 1, ds: 2, eucm: 2 }));
const DISTORTION_NAMES = new Map(
  Object.entries({ 'radial-tangential': 'radtan', plumb_bob: 'radtan', equi: 'equidistant' }),
);

/** EuRoC's files describe a lens in the same way. */
function kalibrLens(camera: Entries): Intrinsics {
  const projection = camera.text('camera_model')?.toLowerCase() ?? '';
  const leading = LEADING_PARAMS.get(projection);
  if (leading === undefined)
    throw camera.error('camera_model', `${quoted(projection)} is not supported`, 'Use pinhole, omni, ds or eucm.');
  const intrinsics = camera.numbers('intrinsics', leading + 4);
  const [shape, pinhole] = [intrinsics.slice(0, leading), intrinsics.slice(leading)];
  const key = camera.given('distortion_coeffs', 'distortion_coefficients');
  const stated = camera.text('distortion_model')?.toLowerCase() ?? (key ? '' : 'none');
  const coefficients = key ?? camera.find('distortion_coefficients') ?? 'distortion_coeffs';
  // An empty list is no distortion; a missing one may be a slip.
  const terms = (...lengths: number[]): number[] =>
    key || !camera.find(coefficients) ? camera.numbers(coefficients, ...lengths) : Array(lengths[0]).fill(0);
  switch (`${projection} ${DISTORTION_NAMES.get(stated) ?? stated}`) {
    case 'pinhole none':
      return lensFrom('PINHOLE', pinhole);
    case 'pinhole radtan':
      return openCvLens(pinhole, terms(4, 5));
    case 'pinhole equidistant':
      return lensFrom('OPENCV_FISHEYE', pinhole, terms(4));
    case 'pinhole fov':
      return lensFrom('FOV', pinhole, terms(1));
    case 'omni none':
      return lensFrom('OMNI', pinhole, [...shape, 0, 0, 0, 0]);
    case 'omni radtan':
      return lensFrom('OMNI', pinhole, [...shape, ...terms(4)]);
    case 'ds none':
      return lensFrom('DOUBLE_SPHERE', pinhole, shape);
    case 'eucm none':
      return lensFrom('EUCM', pinhole, shape);
  }
  const cure = 'Use radtan, equidistant, fov or none with pinhole; radtan or none with omni; none with ds and eucm.';
  throw camera.error('distortion_model', `${quoted(stated)} is not supported with ${projection}`, cure);
}

function disagreement(a: Pose, b: Pose): string | null {
  const metres = distance(a.translation, b.translation);
  const angle = degrees(angleBetween(a.quaternionWxyz, b.quaternionWxyz));
  if (metres <= CALIBRATION_OPTIONS.kalibrAgreement.metres && angle <= CALIBRATION_OPTIONS.kalibrAgreement.degrees)
    return null;
  return `${(1000 * metres).toFixed(1)} mm and ${angle.toFixed(2)}°`;
}

function cameraFromImu(camera: Entries): Pose | undefined {
  const direct = camera.given('T_cam_imu') ? camera.transform('T_cam_imu') : undefined;
  const inverted = camera.given('T_imu_cam') ? invert(camera.transform('T_imu_cam')) : undefined;
  const gap = direct && inverted && disagreement(direct, inverted);
  if (gap) throw camera.error('T_imu_cam', `it contradicts T_cam_imu by ${gap}`, 'Remove the one that is wrong.');
  return direct ?? inverted;
}

/** The rig's frame is the first camera's. */
export function readKalibr(entries: Entries): Calibration {
  const { file } = entries;
  const names = entries.names.filter((name) => /^cam\d+$/.test(name));
  checkCameraCount(names.length, file);
  const numberOf = (name: string): number => Number(name.slice(3));
  names.sort((a, b) => numberOf(a) - numberOf(b));
  const nodes = names.map((name) => entries.child(name));
  const fromImu = nodes.map(cameraFromImu);
  const contradictions: string[] = [];

  function cameraFromPrevious(index: number): Pose | undefined {
    const [own, previous] = [fromImu[index], fromImu[index - 1]];
    const throughImu = own && previous && compose(own, invert(previous));
    const isNeighbour = numberOf(names[index]) === numberOf(names[index - 1]) + 1;
    if (!isNeighbour || !nodes[index].given('T_cn_cnm1')) return throughImu;
    const chained = nodes[index].transform('T_cn_cnm1');
    const gap = throughImu && disagreement(chained, throughImu);
    if (gap) contradictions.push(`${names[index]} by ${gap}`);
    return chained;
  }

  let rigFromCamera: Pose | undefined = IDENTITY_POSE;
  const cameras = nodes.map((node, index) => {
    if (index > 0) {
      const link = cameraFromPrevious(index);
      rigFromCamera = rigFromCamera && link && compose(rigFromCamera, invert(link));
    }
    const timeShift = node.given('timeshift_cam_imu') ? node.number('timeshift_cam_imu') : undefined;
    const stream = streamOf({ topic: node.text('rostopic'), timeShift });
    return {
      name: names[index],
      file,
      lens: kalibrLens(node),
      size: node.size('resolution'),
      rigFromCamera,
      ...stream,
    };
  });
  const [imu] = cameras.flatMap(({ rigFromCamera: pose }, i) => (pose && fromImu[i] ? compose(pose, fromImu[i]) : []));
  const choice = "T_cn_cnm1 is used, but either may be wrong: check the baselines, and remove it to use the IMU's.";
  const remark = `T_cn_cnm1 contradicts the IMU transforms (${contradictions.join(', ')}). ${choice}`;
  return {
    format: 'kalibr',
    file,
    cameras,
    unit: 'm',
    frames: imu && { imu },
    remarks: contradictions.length > 0 ? [remark] : [],
  };
}

/**
 * One sensor.yaml, named after its folder. The rig's frame is the body's, in which the ground truth is given.
 * The IMU is the body, unless a file of its own says otherwise.
 */
export function readEurocSensor(entries: Entries): Calibration {
  const { file } = entries;
  const name = stemOf(file) === 'sensor' ? basename(dirname(resolve(file))) : stemOf(file);
  const [lens, size, rigFromCamera] = [kalibrLens(entries), entries.size('resolution'), entries.transform('T_BS')];
  return {
    format: 'euroc',
    file,
    cameras: [{ name, file, lens, size, rigFromCamera }],
    unit: 'm',
    frames: { imu: IDENTITY_POSE },
  };
}
