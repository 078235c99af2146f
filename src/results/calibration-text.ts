/** A run's calibration in words, for its summary. */
import { lensOf } from '../geometry/camera/camera.js';
import { cameraAt, type Rig, type RigCamera } from '../geometry/rig.js';
import { degrees } from '../geometry/rotation.js';
import type { CalibrationEstimate } from './calibration.js';

/** One refined part of a camera. `value` and `deviation` are in `unit`; a mount's and a centre's value is its change. */
export interface RefinedPart {
  camera: string;
  quantity: CalibrationEstimate['quantity'];
  from?: number;
  value: number;
  deviation: number;
  unit: '°' | 'mm' | 'px' | 's' | '';
}

/** `camera` is the result, in the files' pixels, of which `pixel` lie along one of the estimate's. */
function figuresOf(
  { quantity, terms }: CalibrationEstimate,
  camera: RigCamera,
  pixel: number,
): Pick<RefinedPart, 'value' | 'deviation' | 'unit'> {
  const own = quantity === 'centre' ? terms.slice(0, 2) : terms;
  const [change, deviation] = [
    Math.hypot(...own.map((term) => term.change)),
    Math.hypot(...own.map((term) => term.deviation)),
  ];
  const { fx, fy } = lensOf(camera);
  switch (quantity) {
    case 'rotation':
      return { value: degrees(change), deviation: degrees(deviation), unit: '°' };
    case 'position':
      return { value: 1000 * change, deviation: 1000 * deviation, unit: 'mm' };
    case 'centre':
      return { value: pixel * change, deviation: pixel * deviation, unit: 'px' };
    case 'focal':
      return { value: (fx + fy) / 2, deviation: (deviation * (fx + fy)) / 2, unit: 'px' };
    case 'shift':
    case 'readout':
      return { value: (quantity === 'shift' ? camera.timeShift : camera.readout) ?? 0, deviation, unit: 's' };
    default:
      return { value: terms[0].change, deviation: terms[0].deviation, unit: '' };
  }
}

/** `rig` is the result, in the files' pixels. A guessed rig's positions have no unit, and its finer terms say nothing. */
export function refinedParts(
  estimates: readonly CalibrationEstimate[],
  rig: Rig,
  pixelSize: (camera: RigCamera) => number,
): RefinedPart[] {
  return estimates.flatMap((estimate) => {
    const { camera: name, quantity, from, isRefined } = estimate;
    const camera = rig.cameras.find((each) => each.name === name);
    if (!camera || !isRefined || quantity === 'finer' || (rig.isGuessed && quantity === 'position')) return [];
    const figures = figuresOf(estimate, cameraAt(camera, from ?? -Infinity), pixelSize(camera));
    return { camera: name, quantity, ...(from !== undefined && { from }), ...figures };
  });
}

const LABELS: Record<RefinedPart['quantity'], string> = {
  rotation: 'turned by',
  position: 'moved by',
  focal: 'focal length',
  centre: 'principal point moved by',
  distortion: 'first distortion term changed by',
  finer: 'finer distortion changed by',
  shift: 'time shift',
  readout: 'readout',
};

/** The value to the second digit of its deviation. */
function partText({ quantity, value, deviation, unit }: RefinedPart): string {
  const digits = Math.max(0, Math.min(6, 1 - Math.floor(Math.log10(deviation))));
  return `${LABELS[quantity]} ${value.toFixed(digits)} ± ${deviation.toFixed(digits)}${unit && unit !== '°' ? ' ' : ''}${unit}`;
}

/** A row for each camera, and for each of its changes. */
export function calibrationRows(parts: readonly RefinedPart[]): string[] {
  const rows = new Map<string, string[]>();
  for (const part of parts) {
    const head = `${part.camera}${part.from === undefined ? '' : `, from time ${part.from}`}`;
    rows.set(head, [...(rows.get(head) ?? []), partText(part)]);
  }
  return [...rows].map(([head, texts]) => `${head}: ${texts.join(', ')}`);
}
