// Basalt's calibration JSON, as its cereal archive writes it.
import { IDENTITY_POSE, type Pose } from '../../geometry/pose.js';
import { quoted } from '../../io/numbers.js';
import { asUnitQuaternion } from '../pose-schema.js';
import { checkCameraCount, streamOf, type Calibration, type Intrinsics } from './calibration.js';
import type { Entries } from './entries.js';
import { lensFrom, openCvLens } from './lenses.js';

const CAMERA_TYPES = 'pinhole, pinhole-radtan8, kb4, ds, eucm, ucm or fov';

function lensOf(camera: Entries): Intrinsics {
  const type = camera.text('camera_type') ?? '';
  const intrinsics = camera.child('intrinsics');
  const values = (names: string): number[] => names.split(' ').map((name) => intrinsics.number(name));
  const lens = (model: Intrinsics['model'], extra: number[]): Intrinsics =>
    lensFrom(model, values('fx fy cx cy'), extra);
  switch (type) {
    case 'pinhole':
      return lens('PINHOLE', []);
    case 'pinhole-radtan8':
      return openCvLens(values('fx fy cx cy'), values('k1 k2 p1 p2 k3 k4 k5 k6'));
    case 'kb4':
      return lens('OPENCV_FISHEYE', values('k1 k2 k3 k4'));
    case 'ds':
      return lens('DOUBLE_SPHERE', values('xi alpha'));
    case 'eucm':
      return lens('EUCM', values('alpha beta'));
    // Basalt writes the unified model with alpha, not with Mei's xi.
    case 'ucm':
      return lens('EUCM', [...values('alpha'), 1]);
    case 'fov':
      return lens('FOV', values('w'));
  }
  throw camera.error('camera_type', `${quoted(type)} is not supported`, `Use ${CAMERA_TYPES}.`);
}

function poseOf(pose: Entries): Pose {
  const [w, x, y, z, px, py, pz] = ['qw', 'qx', 'qy', 'qz', 'px', 'py', 'pz'].map((name) => pose.number(name));
  const quaternionWxyz = asUnitQuaternion([w, x, y, z]);
  if (!quaternionWxyz) throw pose.error('qw', 'qx, qy, qz and qw are not a unit quaternion');
  return { quaternionWxyz, translation: [px, py, pz] };
}

/** The rig's frame is the IMU's, as in Basalt's own trajectories. */
export function readBasalt(archive: Entries): Calibration {
  const entries = archive.find('value0') ? archive.child('value0') : archive;
  const { file } = entries;
  const [lenses, poses, sizes] = ['intrinsics', 'T_imu_cam', 'resolution'].map((name) => entries.list(name));
  const count = lenses.names.length;
  checkCameraCount(count, file);
  for (const [name, { names }] of Object.entries({ T_imu_cam: poses, resolution: sizes })) {
    const isLeftOut = name === 'resolution' && names.length === 0;
    if (names.length !== count && !isLeftOut)
      throw entries.error(name, `it has ${names.length} entries for ${count} cameras`);
  }
  const timeShift = entries.given('cam_time_offset_ns') ? entries.number('cam_time_offset_ns') / 1e9 : undefined;
  const cameras = lenses.names.map((at, index) => ({
    name: `cam${index}`,
    file,
    lens: lensOf(lenses.child(at)),
    size: sizes.size(at),
    rigFromCamera: poseOf(poses.child(at)),
    ...streamOf({ timeShift }),
  }));
  return { format: 'basalt', file, cameras, unit: 'm', frames: { imu: IDENTITY_POSE } };
}
