// Makes one calibration of several files: lenses from some, positions perhaps from another.
import { basename, dirname, resolve } from 'node:path';
import { compose, IDENTITY_POSE, invert, scalePose } from '../../geometry/pose.js';
import { InputError } from '../../io/input-error.js';
import {
  checkCameraCount,
  mapFrames,
  METRES_PER_UNIT,
  stemOf,
  type Calibration,
  type PartialCamera,
} from './calibration.js';
import { placeRosCameras } from './ros.js';

const folded = (name: string): string => name.normalize().toLowerCase();
const namesOf = (cameras: PartialCamera[]): string => cameras.map(({ name }) => name).join(', ');
const hasLenses = ({ cameras }: Calibration): boolean => cameras.some(({ lens }) => lens);
const isWhole = ({ cameras }: Calibration): boolean =>
  cameras.length > 1 && cameras.every((c) => c.lens && c.rigFromCamera);
const familyOf = ({ format }: Calibration): string => format.split('-')[0];

function refuseRivals([first, second]: Calibration[], what: string): void {
  if (!second) return;
  throw new InputError({
    file: second.file,
    problem: `it gives ${what}, as does ${first.file}`,
    cure: 'Name only one of the two files.',
  });
}

/** Files of one camera each often share a name: fall back on the files' names, and then on their folders'. */
function withDistinctNames(cameras: PartialCamera[]): PartialCamera[] {
  const choices = [
    cameras.map(({ name }) => name),
    cameras.map(({ file }) => stemOf(file)),
    cameras.map(({ file }) => basename(dirname(resolve(file)))),
  ];
  const names = choices.find((choice) => new Set(choice.map(folded)).size === choice.length);
  return cameras.map((camera, i) => ({ ...camera, name: names?.[i] ?? `cam${i}` }));
}

/** A stereo step's result replaces the files that it started from, which may still hold the image size. */
function superseding(whole: Calibration, earlier: PartialCamera[]): Calibration {
  const cameras = whole.cameras.map((camera, i) => {
    const twin =
      earlier.find(({ name }) => folded(name) === folded(camera.name)) ??
      (earlier.length <= 2 ? earlier[i] : undefined);
    return { ...camera, size: camera.size ?? twin?.size };
  });
  return { ...whole, cameras, rectified: whole.rectified?.map((camera, i) => ({ ...camera, size: cameras[i].size })) };
}

function joinLenses(parts: Calibration[], isPlacedElsewhere: boolean): Calibration {
  if (parts.length === 1 && parts[0].format !== 'ros') return parts[0];
  const wholes = parts.filter(isWhole);
  if (!isPlacedElsewhere) refuseRivals(wholes, 'a whole rig');
  const others = parts.filter((part) => part !== wholes[0]);
  const earlier = others.flatMap(({ cameras }) => cameras);
  const isTwoStep = wholes.length === 1 && ['bouguet', 'opencv'].includes(familyOf(wholes[0]));
  // Bouguet's toolbox also leaves the last camera's result under its default name.
  if (
    isTwoStep &&
    earlier.length <= (familyOf(wholes[0]) === 'bouguet' ? 3 : 2) &&
    others.every((part) => familyOf(part) === familyOf(wholes[0]))
  )
    return superseding(wholes[0], earlier);

  const cameras = withDistinctNames(parts.flatMap((part) => part.cameras));
  checkCameraCount(cameras.length, parts[0].file);
  const format = [...new Set(parts.map((part) => part.format))].join('+');
  const joined = { format, file: parts[0].file, unit: parts[0].unit };
  if (format === 'euroc') return { ...joined, cameras, frames: parts[0].frames };
  // Poses from different files are in different frames, except those of a ROS pair.
  const place = (set: PartialCamera[]): PartialCamera[] =>
    format === 'ros' ? placeRosCameras(set) : set.map((camera) => ({ ...camera, rigFromCamera: undefined }));
  const names = cameras.map(({ name }) => name);
  const rectified = parts.flatMap((part) => part.rectified ?? []);
  return {
    ...joined,
    cameras: place(cameras),
    rectified: rectified.length === names.length ? place(renamed(rectified, names)) : undefined,
  };
}

function lensesFor(
  { cameras: places, file }: Calibration,
  lenses: PartialCamera[],
  remarks: string[],
): PartialCamera[] {
  const named = places.map(
    ({ name }) =>
      lenses.find((lens) => folded(lens.name) === folded(name)) ??
      lenses.find(
        (lens) =>
          folded(stemOf(lens.file)) === folded(name) && lenses.filter((other) => other.file === lens.file).length === 1,
      ),
  );
  if (named.every((lens) => lens !== undefined)) {
    const unused = lenses.filter((lens) => !named.includes(lens));
    if (unused.length > 0) remarks.push(`${file} does not place ${namesOf(unused)}: left out.`);
    return named;
  }
  if (lenses.length === 1) {
    if (places.length > 1) remarks.push(`The lens in ${lenses[0].file} is used for all ${places.length} cameras.`);
    return places.map(() => (places.length > 1 ? { ...lenses[0], topic: undefined, timeShift: undefined } : lenses[0]));
  }
  if (lenses.length === places.length && named.every((lens, i) => !lens || lens === lenses[i])) {
    remarks.push(`The lenses ${namesOf(lenses)} are given to ${namesOf(places)}, in that order.`);
    return lenses;
  }
  const problem = `it places ${namesOf(places)}, but the lenses are those of ${namesOf(lenses)}`;
  throw new InputError({ file, problem, cure: "Give a lens for each, and the same names with rig convert's --names." });
}

function renamed(cameras: PartialCamera[], names: readonly string[]): PartialCamera[] {
  if (names.length === cameras.length) return cameras.map((camera, i) => ({ ...camera, name: names[i] }));
  const problem = `${names.length} names are given for ${cameras.length} cameras`;
  throw new InputError({ file: '--names', problem, cure: `Give one for each of ${namesOf(cameras)}.` });
}

/** The frames of the lenses' file keep their places relative to the first camera, wherever the layout puts that. */
function framesInLayout(source: Calibration, lens: PartialCamera, layout: Calibration): Calibration['frames'] {
  const [before, after] = [lens.rigFromCamera, layout.cameras[0].rigFromCamera];
  const isShared = source.cameras.length < layout.cameras.length;
  if (!source.frames || !before || !after || !source.unit || !layout.unit || isShared) return layout.frames;
  const factor = METRES_PER_UNIT[source.unit] / METRES_PER_UNIT[layout.unit];
  const moved = mapFrames(source.frames, (pose) => compose(after, scalePose(compose(invert(before), pose), factor)));
  return { ...moved, ...layout.frames };
}

/** The layout's own rectified cameras, as in OpenCV's extrinsics; or those of the lenses, turned about their places. */
function rectifiedInLayout(
  cameras: PartialCamera[],
  twins: (PartialCamera | undefined)[],
  layout: Calibration,
): PartialCamera[] | undefined {
  if (layout.rectified)
    return layout.rectified.map((own, i) => ({ ...own, name: cameras[i].name, size: cameras[i].size }));
  if (!twins.every((twin) => twin !== undefined)) return undefined;
  return cameras.map((camera, i) => {
    const { lens, size = camera.size, rawFromRectified = IDENTITY_POSE } = twins[i];
    const rigFromCamera = camera.rigFromCamera && compose(camera.rigFromCamera, rawFromRectified);
    return { ...camera, lens, size, rigFromCamera, rawFromRectified };
  });
}

/** One calibration saved in two syntaxes, as camera.yml and camera.xml, is one calibration. */
function withoutCopies(parts: Calibration[]): Calibration[] {
  const keys = parts.map(({ file, cameras }) =>
    JSON.stringify([dirname(file), stemOf(file), cameras.map((camera) => ({ ...camera, file: '' }))]),
  );
  return parts.filter(({ file }, i) => parts[keys.indexOf(keys[i])].file === file);
}

/** `names` replace those of the lenses' cameras, in order. Each remark of the result names its file. */
export function joinCalibrations(given: Calibration[], names?: readonly string[]): Calibration {
  const parts = withoutCopies(given);
  const remarks = parts.flatMap(({ file, remarks = [] }) => remarks.map((remark) => `${file}: ${remark}`));
  const layouts = parts.filter((part) => !hasLenses(part));
  refuseRivals(layouts, "the cameras' positions");
  if (layouts.length === parts.length) return { ...layouts[0], remarks };
  const [layout] = layouts;
  const source = joinLenses(parts.filter(hasLenses), layout !== undefined);
  const lenses = names ? renamed(source.cameras, names) : source.cameras;
  if (!layout) {
    const rectified = source.rectified && (names ? renamed(source.rectified, names) : source.rectified);
    return { ...source, cameras: lenses, rectified, remarks };
  }
  const matched = lensesFor(layout, lenses, remarks);
  // A rig_config.json without poses only names the cameras.
  const isPlacing = layout.cameras.every(({ rigFromCamera }) => rigFromCamera) || !isWhole(source);
  const cameras = layout.cameras.map((place, i) => ({
    ...matched[i],
    name: names && matched === lenses ? names[i] : place.name,
    size: matched[i].size ?? place.size,
    rigFromCamera: (isPlacing ? place : matched[i]).rigFromCamera,
    // They hold positions of their own, which the layout replaces.
    ...(isPlacing && matched[i].changes && { changes: undefined }),
  }));
  const format = [...new Set([source.format, layout.format])].join('+');
  const twins = matched.map((lens) => source.rectified?.[lenses.length === 1 ? 0 : lenses.indexOf(lens)]);
  const rectified = rectifiedInLayout(cameras, twins, layout);
  const frames = isPlacing ? framesInLayout(source, matched[0], layout) : source.frames;
  return { ...(isPlacing ? layout : source), format, cameras, frames, rectified, remarks };
}
