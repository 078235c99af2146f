import { compose, invert, type Pose } from '../../geometry/pose.js';
import { angleBetween, degrees, rotate } from '../../geometry/rotation.js';
import { distance, norm, scale } from '../../geometry/vector.js';
import {
  METRES_PER_UNIT,
  showSize,
  type Calibration,
  type PartialCamera,
} from '../../ingest/calibration/calibration.js';
import { someOf } from '../../ingest/frames/folder.js';

export const rounded = (value: number): number => Number(value.toPrecision(4));

const DIRECTIONS = [
  ['left', 'right'],
  ['up', 'down'],
  ['back', 'ahead'],
];

/** The angle between two cameras' optical axes, in degrees. */
function angleOfAxes(a: Pose, b: Pose): number {
  const [x, y, z] = rotate(compose(invert(a), b).quaternionWxyz, [0, 0, 1]);
  return degrees(Math.atan2(Math.hypot(x, y), z));
}

/** Where b is as a sees it, in words: an inverted transform puts a right camera on the left. */
export function describePair(a: Pose, b: Pose): string {
  const { translation } = compose(invert(a), b);
  const baseline = norm(translation);
  const offsets = translation.flatMap((value, axis) =>
    Math.abs(value) > 0.05 * baseline ? [`${rounded(Math.abs(value))} ${DIRECTIONS[axis][Number(value > 0)]}`] : [],
  );
  const turn = degrees(angleBetween(a.quaternionWxyz, b.quaternionWxyz));
  const where = offsets.length > 0 ? ` (${offsets.join(', ')})` : '';
  return `baseline ${rounded(baseline)} m${where}, axes ${angleOfAxes(a, b).toFixed(1)}° apart, turned ${turn.toFixed(1)}°`;
}

function describeLens({ lens, size }: PartialCamera): string {
  if (!lens) return 'no lens';
  return `${lens.model}, ${size ? showSize(size) : 'no image size'}, focal length ${rounded(lens.params[0])} px`;
}

/** A sentence for each camera, and for what the calibration lacks. */
export function calibrationNotes({
  cameras,
  unit,
  usualUnit,
  rectified,
  frames = {},
  remarks = [],
}: Calibration): string[] {
  const [factor, unitName] = unit ? [METRES_PER_UNIT[unit], 'm'] : [1, 'units'];
  const first = cameras[0].rigFromCamera;
  const notes = cameras.map((camera, index) => {
    const pose = camera.rigFromCamera;
    const position = pose ? `, at (${scale(pose.translation, factor).map(rounded).join(', ')}) ${unitName}` : '';
    const aim =
      pose && first && index > 0 ? `, looking ${angleOfAxes(first, pose).toFixed(1)}° from ${cameras[0].name}` : '';
    return `${camera.name}: ${describeLens(camera)}${position}${aim}.`;
  });
  const centres = cameras.flatMap(({ rigFromCamera }) => (rigFromCamera ? [rigFromCamera.translation] : []));
  if (centres.length > 1) {
    const longest = Math.max(...centres.flatMap((a) => centres.map((b) => distance(a, b))));
    notes.push(`The longest baseline is ${rounded(longest * factor)} ${unitName}.`);
    if (!unit) notes.push(`The file does not name its unit${usualUnit ? `; the usual one is ${usualUnit}` : ''}.`);
  }
  if (cameras.length > 1 && centres.length < cameras.length) notes.push("It lacks the cameras' positions.");
  if (rectified) notes.push(`It also describes the rectified images: ${describeLens(rectified[0])}.`);
  const others = Object.keys(frames);
  if (others.length > 0) notes.push(`It also places ${someOf(others)}, for --pose-of.`);
  return [...notes, ...remarks];
}
