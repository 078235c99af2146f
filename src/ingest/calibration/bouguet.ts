import { basename } from 'node:path';
import { IDENTITY_POSE, invert } from '../../geometry/pose.js';
import { NoCalibrationError, stemOf, type Calibration, type Intrinsics } from './calibration.js';
import { Entries } from './entries.js';
import { checkSkew, lensFrom, radialTangentialLens } from './lenses.js';
import { readMatFile } from './mat-file.js';

const VARIABLE = /^(?:(?:fc|cc|kc|alpha_c|nx|ny)(?:_left|_right)?|om|T)$/;
/** `name = [ … ]` or `name = 1;`. What follows, such as a bracket of uncertainties, is passed over. */
const ASSIGNMENT = /\b(\w{1,16})[ \t]*=[ \t]*(?:\[([^[\]=]*)\]|([^;\n[=]*)(?:;|$))/gm;

function lensOf(entries: Entries, side: string, isFisheye: boolean): Intrinsics {
  const pinhole = [...entries.numbers(`fc${side}`, 2), ...entries.numbers(`cc${side}`, 2)];
  const alpha = `alpha_c${side}`;
  if (entries.given(alpha)) checkSkew(entries, alpha, pinhole, entries.number(alpha) * pinhole[0]);
  if (isFisheye) return lensFrom('OPENCV_FISHEYE', pinhole, entries.numbers(`kc${side}`, 4));
  return radialTangentialLens(entries, `kc${side}`, pinhole);
}

function calibrationOf(entries: Entries, format: string, isFisheye: boolean): Calibration {
  const { file } = entries;
  if (!entries.find('fc', 'fc_left', 'fc_right')) {
    const cure = 'Give the file that the toolbox saves as Calib_Results or Calib_Results_stereo.';
    throw new NoCalibrationError({ file, problem: 'it holds no focal length fc', cure });
  }
  const size = entries.size('nx', 'ny');
  if (!entries.find('fc_left', 'fc_right')) {
    const name = stemOf(file).replace(/^Calib_Results_(?=.)/i, '');
    const lens = lensOf(entries, '', isFisheye);
    const isDoubtful = !isFisheye && entries.numbers('kc').length === 4;
    const remarks = isDoubtful ? ['kc has four numbers; for a fisheye calibration use rig convert --fisheye.'] : [];
    return { format, file, cameras: [{ name, file, lens, size }], remarks };
  }
  // om and T are rightFromLeft, whatever the report's heading suggests.
  const poses = [IDENTITY_POSE, invert(entries.pose('om', 'T'))];
  const cameras = ['left', 'right'].map((name, i) => ({
    name,
    file,
    lens: lensOf(entries, `_${name}`, isFisheye),
    size: entries.size(`nx_${name}`, `ny_${name}`) ?? size,
    rigFromCamera: poses[i],
  }));
  return { format, file, cameras, usualUnit: 'mm' };
}

/** Calib_Results.m, or a printed report. A report may hold values from before the optimization: the last set counts. */
export function readBouguetText(text: string, file: string, isFisheye: boolean): Calibration {
  let values: Record<string, string> = {};
  for (const [, name, list, single] of text.replace(/%.*/g, '').matchAll(ASSIGNMENT)) {
    if (!VARIABLE.test(name)) continue;
    // A report that is cut short must not mix new lenses with the old pose.
    if (name === 'fc_left' && name in values) values = {};
    values[name] = (list ?? single).replace(/;|,(?!\d)/g, ' ');
  }
  return calibrationOf(new Entries(file, values), 'bouguet-text', isFisheye);
}

export function readBouguetMat(file: string, isFisheye: boolean): Calibration {
  const variables = readMatFile(file, (name) => VARIABLE.test(name));
  return calibrationOf(new Entries(file, variables), 'bouguet-mat', isFisheye);
}

/** Beside its result the toolbox keeps the clicked corners, earlier results, and the same result as a MAT-file. */
export function withoutToolboxCopies(paths: readonly string[]): readonly string[] {
  const all = new Set(paths);
  const isCopy = (path: string): boolean =>
    /^(calib_data(_old\d*)?|Calib_Results\w*_old\d*)\.(m|mat)$/i.test(basename(path)) ||
    (/\.mat$/i.test(path) && all.has(path.slice(0, -2)) && /^Calib_Results/i.test(basename(path)));
  return paths.every(isCopy) ? paths : paths.filter((path) => !isCopy(path));
}
