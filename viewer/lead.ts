import type { ReportData } from '../src/export/report/data.js';
import {
  counted,
  deviationText,
  durationText,
  figure,
  lengthText,
  speedUnit,
  whole,
  type Scaling,
} from '../src/results/figures.js';
import { biasTexts, offsetText, type ImuSummary } from '../src/results/imu-summary.js';
import type { Geodetic, MapScale } from '../src/results/trajectory.js';

/** One of the figures at the top of the page. */
export interface LeadFigure {
  name: string;
  value: string;
  note: string;
  isTrouble?: boolean;
}

const SCALE_SOURCES: Record<MapScale['source'], string> = {
  given: 'given',
  estimated: "from the rig's baselines",
  metric: 'the estimate agrees',
  unobservable: 'this run cannot observe it',
};

function scaleFigure({
  hasMap,
  mapScale,
  metresPerMapUnit,
  earthOrigin,
  imu,
  coordinateSystem,
}: Scaling & { coordinateSystem?: string; earthOrigin?: Geodetic | null; imu?: ImuSummary }): LeadFigure {
  const source = imu && !hasMap && mapScale.source === 'estimated' ? 'with the IMU' : SCALE_SOURCES[mapScale.source];
  const [name, note] = [
    hasMap ? 'Map unit' : 'Scale',
    coordinateSystem ? `from control points · ${coordinateSystem}` : earthOrigin ? 'from GPS' : source,
  ];
  if (mapScale.source === 'unobservable')
    return { name, note, value: hasMap ? 'unknown' : 'not in metres', isTrouble: !hasMap };
  const unit = `${figure(metresPerMapUnit)} m`;
  const value = hasMap ? unit : mapScale.source === 'given' || metresPerMapUnit !== 1 ? `${unit} a unit` : 'metres';
  return { name, note, value: value + deviationText(mapScale) };
}

/** Seven decimals of a degree are a centimetre. */
function originFigure({ latitude, longitude, altitude }: Geodetic): LeadFigure {
  const angle = (value: number, sides: string): string => `${Math.abs(value).toFixed(7)}° ${sides[Number(value < 0)]}`;
  const value = `${angle(latitude, 'NS')}, ${angle(longitude, 'EW')}`;
  return { name: 'Origin', value, note: `altitude ${altitude.toFixed(2)} m · x east, y north, z up` };
}

function imuFigures(imu: ImuSummary, unit: string): LeadFigure[] {
  const [[gyroscope, accelerometer], { median, largest }] = [biasTexts(imu), imu.speed];
  return [
    { name: 'Speed', value: `${figure(median)} ${unit}`, note: `median · at most ${figure(largest)} ${unit}` },
    { name: "Gyroscope's bias", value: gyroscope, note: 'median' },
    { name: "Accelerometer's bias", value: accelerometer, note: `median · ${offsetText(imu)}` },
  ];
}

export function leadOf(data: ReportData): LeadFigure[] {
  const { hasMap } = data;
  const { counts, length, duration, unjoined, posed } = data.summary;
  const others = [
    hasMap ? counts.odometry > 0 && `${whole(counts.odometry)} by odometry` : 'odometry, no map',
    `${whole(counts.lost)} lost`,
  ];
  const figures: (LeadFigure | false | null)[] = [
    {
      name: hasMap ? 'Frames localized' : 'Frames with a pose',
      value: `${whole(hasMap ? counts.localized : counts.odometry)} of ${whole(counts.total)}`,
      note: others.filter(Boolean).join(' · '),
      isTrouble: counts.lost > 0,
    },
    posed && { name: 'Path length', value: lengthText(length, data), note: `in ${durationText(duration)}` },
    posed && scaleFigure(data),
    posed && {
      name: 'Position uncertainty',
      value: lengthText(posed.positionSigma.median, data),
      note: `median · at most ${lengthText(posed.positionSigma.largest, data)}`,
    },
    posed && {
      name: 'Median inliers',
      value: `${counted(posed.medianInliers.points, 'point')}, ${counted(posed.medianInliers.lines, 'line')}`,
      note: `reprojection error ${figure(posed.medianReprojectionError)} px`,
    },
    ...(data.imu ? imuFigures(data.imu, speedUnit(data)) : []),
    data.earthOrigin ? originFigure(data.earthOrigin) : null,
    unjoined.pieces > 0 && {
      name: 'Not joined to the path',
      value: counted(unjoined.pieces, 'piece'),
      note: `${whole(unjoined.frames)} of the lost frames`,
      isTrouble: true,
    },
  ];
  return figures.filter((entry) => !!entry);
}
