import { quoted } from '../io/numbers.js';
import type { RunSummary } from '../pipeline/summary.js';
import { calibrationRows } from '../results/calibration-text.js';
import { CONTROL_STATUSES, controlText, errorText } from '../results/control-text.js';
import { counted, deviationText, durationText, figure, lengthText, originText, speedUnit } from '../results/figures.js';
import { biasTexts, offsetText, type ImuSummary } from '../results/imu-summary.js';
import type { MapScale } from '../results/trajectory.js';
import { labelledRows } from './terminal.js';

type Entry = [label: string, text: string];

const MOST_NAMES_SHOWN = 5;
/** An image that an export has unpacked, and its folder. */
const IMAGE_FILE = /^((?:.*[\\/])?images)[\\/].+\.(?:png|jpe?g|tiff?|webp|bmp|p[gpn]m)$/i;
const SCALE_SOURCES: Record<MapScale['source'], string> = {
  given: 'given',
  estimated: "estimated from the rig's baselines",
  metric: 'the estimate agrees with a metric map',
  unobservable: 'assumed, as this run cannot observe it; give --map-scale if you know it',
};

function scaleEntry({ mapScale, origin, coordinateSystem, imu, hasMap = true }: RunSummary): Entry {
  const unit =
    mapScale.metresPerMapUnit === 1 ? 'metres' : `${Number(mapScale.metresPerMapUnit.toPrecision(7))} m per unit`;
  if (coordinateSystem) return ['Scale', `${unit}${deviationText(mapScale)} (from control points)`];
  if (origin) return ['Scale', `metres${deviationText(mapScale)} (from GPS)`];
  const { source } = mapScale;
  const [metres, evidence] = [
    Number(mapScale.metresPerMapUnit.toPrecision(5)),
    `${deviationText(mapScale)} (${imu && !hasMap && source === 'estimated' ? 'estimated with the IMU' : SCALE_SOURCES[source]})`,
  ];
  if (hasMap) return ['Map scale', `${metres} m per map unit${evidence}`];
  if (source === 'unobservable') return ['Scale', 'not in metres, as this run cannot observe it'];
  return ['Scale', (source === 'given' ? `${metres} m per unit` : 'metres') + evidence];
}

function frameEntries({ frames, lostFrames, hasMap = true, seconds }: RunSummary): Entry[] {
  const { localized, odometry, total, lost } = frames;
  const posed = hasMap
    ? `${localized} of ${total} localized${odometry > 0 ? `, ${odometry} by odometry` : ''}`
    : `${odometry} of ${total} by odometry`;
  const losses = Object.entries(lostFrames).map(([reason, names]): Entry => {
    const shown = names.slice(0, MOST_NAMES_SHOWN).join(', ') + (names.length > MOST_NAMES_SHOWN ? ', …' : '');
    return ['Lost', `${names.length} ${reason} (${shown})`];
  });
  return [['Frames', `${posed}, ${lost} lost, in ${seconds.toFixed(1)} s`], ...losses];
}

function pathEntries({ path, units, mapScale, hasMap = true }: RunSummary): Entry[] {
  if (!path?.positionSigma) return [];
  const { length, duration, unjoined, positionSigma } = path;
  const text = (value: number): string =>
    lengthText(value, { units, mapScale, hasMap, metresPerMapUnit: mapScale.metresPerMapUnit });
  const entries: Entry[] = [
    ['Path', `${text(length)} in ${durationText(duration)} of recording`],
    ['Position', `uncertain by ${text(positionSigma.median)} (median), and at most ${text(positionSigma.largest)}`],
  ];
  if (unjoined.pieces > 0)
    entries.push(['Unjoined', `${counted(unjoined.pieces, 'piece')}, with ${unjoined.frames} of the lost frames`]);
  return entries;
}

function imuEntries(imu: ImuSummary, unit: string): Entry[] {
  const [gyroscope, accelerometer] = biasTexts(imu);
  return [
    ['Speed', `${figure(imu.speed.median)} ${unit} (median), and at most ${figure(imu.speed.largest)} ${unit}`],
    ['IMU', `biases of ${gyroscope} and ${accelerometer} (medians), with ${offsetText(imu)}`],
  ];
}

function controlEntries({ control, coordinateSystem, mapScale: { metresPerMapUnit } }: RunSummary): Entry[] {
  const points = (control ?? []).map(({ name, status, residual, errorLeftOut }): Entry => {
    const [own, leftOut] = [residual, errorLeftOut].map((error) => errorText(error, metresPerMapUnit));
    const text = {
      used: `residual ${own}; left out ${leftOut}`,
      'set-aside': `set aside; it misses by ${leftOut}`,
      unseen: CONTROL_STATUSES.unseen,
    };
    return ['', `${quoted(name)}: ${text[status]}`];
  });
  if (control) points.unshift(['Control', controlText(control, metresPerMapUnit)]);
  return coordinateSystem ? [...points, ['System', coordinateSystem]] : [];
}

/** What `rigpath run` prints when it is done. */
export function summaryRows(summary: RunSummary): string[] {
  const { frames, medianInliers, framesWithTracks = 0, findings = [], hasMap = true, gps, origin, files } = summary;
  const entries = findings.map(({ code, message }): Entry => ['Finding', `${code}: ${message}`]);
  entries.push(...frameEntries(summary));
  if (medianInliers)
    entries.push(['Inliers', `${medianInliers.points} points and ${medianInliers.lines} lines a frame (median)`]);
  if (framesWithTracks > 0)
    entries.push([
      'Matches',
      `the map's stored tracks for ${framesWithTracks} of ${frames.total} frames, whose images it was built from`,
    ]);
  entries.push(...pathEntries(summary));
  if (hasMap || medianInliers) entries.push(scaleEntry(summary));
  calibrationRows(summary.calibration ?? []).forEach((row, at) => entries.push([at === 0 ? 'Calibration' : '', row]));
  if (summary.imu) entries.push(...imuEntries(summary.imu, speedUnit(summary)));
  if (gps)
    entries.push([
      'GPS',
      `${gps.used} fixes used and ${gps.rejected} rejected; they miss the path by ${gps.medianError.toFixed(2)} m (median)` +
        (gps.clockOffset ? `, with ${gps.clockOffset.toFixed(3)} s added to their times` : ''),
    ]);
  entries.push(...controlEntries(summary));
  if (origin) entries.push(['Origin', `${originText(origin)}; x is east, y north and z up`]);
  const images = files.filter((file) => IMAGE_FILE.test(file));
  const written = files.filter((file) => !IMAGE_FILE.test(file));
  if (images.length > 0) written.push(`${IMAGE_FILE.exec(images[0])![1]} (${counted(images.length, 'image')})`);
  written.forEach((file, index) => entries.push([index === 0 ? 'Wrote' : '', file]));
  return labelledRows(entries);
}
