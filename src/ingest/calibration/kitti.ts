import { invert } from '../../geometry/pose.js';
import { numberOrNull, rowError, splitFields } from '../../io/numbers.js';
import { checkCameraCount, type Calibration, type PartialCamera } from './calibration.js';
import { Entries } from './entries.js';
import { cameraMatrix, radialTangentialLens } from './lenses.js';
import { rectifiedCamera } from './rectified.js';

/** Projection matrices with no labels look like a KITTI trajectory, but begin with a focal length. */
export function isUnlabelledProjection(row: string): boolean {
  const p = splitFields(row).map(numberOrNull);
  return p.length === 12 && (p[0] ?? 0) > 2 && p[4] === 0 && p[8] === 0 && p[9] === 0 && p[10] === 1;
}

function entriesOf(text: string, file: string): Entries {
  const values = new Map<string, string>();
  text.split('\n').forEach((row, index) => {
    const content = row.trim();
    if (content === '' || content.startsWith('#')) return;
    const colon = content.indexOf(':');
    const name = colon < 0 ? `P${values.size}` : content.slice(0, colon).trim();
    if (values.has(name)) throw rowError({ file, row: index + 1 }, 'its label is used twice', 'Keep one of the rows.');
    values.set(name, content.slice(colon + 1));
  });
  return new Entries(file, Object.fromEntries(values));
}

function projectedCamera(entries: Entries, key: string, id: string): PartialCamera {
  const camera = { name: `image_${id}`, file: entries.file, size: entries.size(`S_rect_${id}`) };
  return rectifiedCamera(camera, entries, `R_rect_${id}`, key);
}

function rawCamera(entries: Entries, id: string): PartialCamera {
  return {
    name: `image_${id}`,
    file: entries.file,
    lens: radialTangentialLens(entries, `D_${id}`, cameraMatrix(entries, `K_${id}`)),
    size: entries.size(`S_${id}`),
    rigFromCamera: invert(entries.pose(`R_${id}`, `T_${id}`)),
  };
}

/** The rig's frame is camera 0's. Cameras are named as KITTI names their folders. */
export function readKitti(text: string, file: string): Calibration {
  const entries = entriesOf(text, file);
  const idsAfter = (label: RegExp): string[] => entries.names.flatMap((name) => label.exec(name)?.[1] ?? []);
  const rawIds = [...new Set(idsAfter(/^(?:K|P_rect)_(\d\d)$/))];
  if (rawIds.length === 0) {
    const ids = idsAfter(/^P(\d+)$/);
    checkCameraCount(ids.length, file);
    return {
      format: 'kitti-odometry',
      file,
      unit: 'm',
      cameras: ids.map((id) => projectedCamera(entries, `P${id}`, id)),
    };
  }
  const has = (label: string): boolean => rawIds.some((id) => entries.find(label + id));
  const rectified = has('P_rect_') ? rawIds.map((id) => projectedCamera(entries, `P_rect_${id}`, id)) : undefined;
  if (rectified && !has('K_')) return { format: 'kitti-raw', file, unit: 'm', cameras: rectified };
  return { format: 'kitti-raw', file, unit: 'm', cameras: rawIds.map((id) => rawCamera(entries, id)), rectified };
}
