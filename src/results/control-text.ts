/** Control points' errors as text, alike in the report and in the command's summary. */
import { norm, type Vec3 } from '../geometry/vector.js';
import { rootMeanSquare } from '../numeric/statistics.js';
import { counted } from './figures.js';
import type { ControlResult } from './trajectory.js';

export const CONTROL_STATUSES: Record<ControlResult['status'], string> = {
  used: 'used',
  'set-aside': 'set aside',
  unseen: 'not used, as no two of its marks meet',
};

const millimetres = (metres: number): string => metres.toFixed(3).replace(/^-(?=[0.]+$)/, '');

/** Its length and its x, y and z, in metres. */
export function errorText(error: Vec3 | null, metresPerUnit: number): string {
  if (!error) return 'unknown';
  const [length, ...parts] = [norm(error), ...error].map((value) => millimetres(value * metresPerUnit));
  return `${length} m (${parts.join(', ')})`;
}

export function controlText(points: readonly ControlResult[], metresPerUnit: number): string {
  const used = points.filter(({ status }) => status === 'used');
  const rms = (errors: (Vec3 | null)[]): string =>
    errors.includes(null)
      ? 'unknown'
      : `${millimetres(metresPerUnit * rootMeanSquare(errors.map((error) => norm(error!))))} m`;
  const [residual, leftOut] = [rms(used.map((point) => point.residual)), rms(used.map((point) => point.errorLeftOut))];
  return `${used.length} of ${counted(points.length, 'point')} used; residual ${residual}, and error when left out ${leftOut} (RMS)`;
}
