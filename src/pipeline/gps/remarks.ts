// What the user is told of the fixes.
import type { Mismatch } from '../../adjust/georeference/agreement.js';
import type { Georeference } from '../../adjust/georeference/georeference.js';

/** Seconds. A receiver's or a driver's delay is less than this, and is no other clock. */
const LONGEST_DELAY = 0.1;
/** A run of rejected fixes that is this share of all is more than a bad patch of sky. */
const STRAY_SHARE = 0.2;

const metres = (value: number): string => `${Math.abs(value).toFixed(1)} m`;
const seconds = (value: number): number => Number(value.toFixed(3));

export function mismatchText({ contradicts, medianError, offset: [east, north, up] }: Mismatch): string {
  if (contradicts === 'shape')
    return `The fixes miss the path by a median of ${metres(medianError)} however it is laid on them, so they are not used. They are probably of another recording, or on another clock. Give this recording's fixes, or --gps-clock-offset.`;
  const aside = Math.hypot(east, north);
  const [where, cause] =
    Math.abs(up) > aside
      ? [
          `${metres(up)} ${up > 0 ? 'above' : 'below'}`,
          "Their heights are probably of another datum than the map's, as the ellipsoid is to the sea",
        ]
      : [`${metres(aside)} to the side of`, "They are probably of another datum than the map's, or on another clock"];
  return `The fixes lie ${where} the path in the map, so they are not used, and the path stays in the map's world. ${cause}. Convert them, or leave out --gps.`;
}

function clockText({ clock: { offset, deviation } }: Georeference, given: number): string {
  const change = `${seconds(Math.abs(offset))} s (± ${deviation.toPrecision(1)}) was ${offset > 0 ? 'added to' : 'taken from'} their times`;
  return `the fixes are on another clock than the frames, so ${change}; --gps-clock-offset ${seconds(given + offset)} does the same`;
}

/** What was wrong with fixes that still placed the path. `given` is `--gps-clock-offset`, and `nameOf` names a fix's frame. */
export function findingsOn(fit: Georeference, given: number, nameOf: (fix: number) => string): string[] {
  const { clock, heightSteps, strays, used, rejected } = fit;
  const frame = (fix: number): string => JSON.stringify(nameOf(fix));
  const steps = heightSteps.map(
    (step) => `${step.metres > 0 ? 'rise' : 'fall'} by ${metres(step.metres)} at frame ${frame(step.fix)}`,
  );
  const findings = [
    Math.abs(clock.offset) >= LONGEST_DELAY && `${clockText(fit, given).replace('the', 'The')}.`,
    steps.length > 0 &&
      `The fixes' heights ${steps.join(', and ')}, where the path's do not. They probably change their datum, as between two flights. The path has the heights of the longest stretch; check that those are the right ones.`,
    strays &&
      strays.count >= Math.max(3, STRAY_SHARE * (used.length + rejected)) &&
      `The ${strays.count} fixes from frame ${frame(strays.from)} to ${frame(strays.to)} contradict the path, and are not used. The receiver had probably lost its sky or its corrections; check the path there.`,
  ];
  return findings.filter((finding) => typeof finding === 'string');
}

/** `stretch` is how many times as long the fixes make the path as the rig does. */
export function remarksOn(fit: Georeference, stretch: number | undefined, given: number): string[] {
  const { used, rejected, assumed, medianError, isRough, isRollUnknown, clock } = fit;
  const noRoll = 'the path is too straight, or the heights too rough, for the fixes to give the roll about it';
  const remarks = [
    rejected > 0 && `${rejected} of the ${used.length + rejected} fixes on the path were rejected, as too far from it`,
    assumed.includes('upright') &&
      (isRollUnknown
        ? `${noRoll}. The rig is taken as upright, but its cameras look across the path and may as well look down, so the roll is stated as unknown`
        : `${noRoll}, so the rig is taken as upright`),
    assumed.includes('level') &&
      "the fixes' heights are missing or too rough to give the path's slope, so it is taken as level",
    stretch !== undefined &&
      !assumed.includes('scale') &&
      `the fixes make the path ${stretch.toFixed(3)} times as long as the rig or --map-scale does; check those, and that the fixes are of this recording`,
    isRough &&
      `the fixes miss the path by a median of ${metres(medianError)}, far more than their accuracy, and its covariance is as much wider`,
    clock.offset !== 0 && Math.abs(clock.offset) < LONGEST_DELAY && clockText(fit, given),
  ];
  return remarks.filter((remark) => typeof remark === 'string');
}
