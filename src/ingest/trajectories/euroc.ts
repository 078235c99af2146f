import { parseNumbers, rowError } from '../../io/numbers.js';
import { contentRows } from '../../io/text.js';
import { asUnitQuaternion } from '../pose-schema.js';
import type { StampedPose } from './tum.js';

export const EUROC_COLUMNS = 8;
const CURE = 'A EuRoC row starts: nanoseconds, px, py, pz, qw, qx, qy, qz.';

const isAbsent = (field: string): boolean => /^([+-]?nan)?$/i.test(field);

/** A spreadsheet may divide by semicolons or tabs, and put quotes around any field. */
const fieldsOf = (text: string): string[] =>
  text
    .split([';', ','].find((divider) => text.includes(divider)) ?? '\t')
    .map((field) => field.trim().replace(/^"(.*)"$/, '$1'));

/**
 * Columns after the eighth are ignored. A row whose pose is empty is a lost frame, and gives null. As seconds in a
 * double, a stamp of this century keeps 0.5 µs or better.
 */
export function readEuroc(file: string): (StampedPose | null)[] {
  const poses: (StampedPose | null)[] = [];
  for (const { text, row } of contentRows(file)) {
    if (poses.length === 0 && /^"?(time|$)/i.test(text)) continue;
    const at = { file, row };
    const fields = fieldsOf(text);
    if (fields.every((field) => field === '')) continue;
    if (fields.length < EUROC_COLUMNS) throw rowError(at, `it has ${fields.length} fields, not 8 or more`, CURE);
    if (fields.slice(1, EUROC_COLUMNS).every(isAbsent)) {
      poses.push(null);
      continue;
    }
    const [nanoseconds, px, py, pz, w, x, y, z] = parseNumbers(fields.slice(0, EUROC_COLUMNS), at);
    if (!Number.isInteger(nanoseconds)) throw rowError(at, 'the time is not a whole number of nanoseconds', CURE);
    const quaternionWxyz = asUnitQuaternion([w, x, y, z]);
    if (quaternionWxyz === null) throw rowError(at, 'the quaternion is not of length 1', CURE);
    poses.push({ time: nanoseconds / 1e9, worldFromRig: { quaternionWxyz, translation: [px, py, pz] } });
  }
  return poses;
}
