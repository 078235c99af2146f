// What a run against a map knows before its first frame: the rig's calibration, and the map's scale.
import type { Rig } from '../geometry/rig.js';
import { norm } from '../geometry/vector.js';
import type { MapScale } from '../results/trajectory.js';
import { calibrateOnMap, type MapCalibration } from '../tracking/calibration/map/map-calibration.js';
import type { MapContext } from '../tracking/calibration/map/map-fit.js';
import type { Sample } from '../tracking/checks/sample.js';
import { contradicts } from '../tracking/scale/scale.js';
import type { RunContext } from './context.js';
import { knownScale, type FrameSource } from './sources/frame-source.js';

export const mapContext = (context: RunContext, { locator }: FrameSource): MapContext => ({
  estimator: context.estimator,
  step: (...progress) => context.step(...progress),
  locator,
});

function statedScale(context: RunContext, source: FrameSource): MapScale | null {
  const metresPerMapUnit = knownScale(context, source);
  const relativeUncertainty = context.settings.mapScale === 'auto' ? (source.scaleUncertainty ?? null) : null;
  if (!metresPerMapUnit) return null;
  return { metresPerMapUnit, source: relativeUncertainty === null ? 'given' : 'estimated', relativeUncertainty };
}

const hasLever = ({ cameras }: Rig): boolean =>
  cameras.some(({ rigFromCamera }) => norm(rigFromCamera.translation) > 0);

export function warnOfScale(context: RunContext, { mapScale, measuredScale }: MapCalibration): void {
  const { settings, inputs, rig } = context;
  if (inputs.matches && settings.mapScale === 'auto' && measuredScale && contradicts(measuredScale, 1)) {
    const scale = Number(measuredScale.metresPerMapUnit.toPrecision(4));
    context.warn(
      `the matches are taken to be in metres, but the rig's baselines make one of their units ${scale} m ` +
        `(± ${(100 * measuredScale.relativeUncertainty).toFixed(1)}%), so the poses may be biased; give --map-scale ${scale}, or check the rig's unit`,
    );
  }
  // An IMU may yet show it.
  if (inputs.imu !== undefined) return;
  const inMetres = settings.units === 'metres';
  if (mapScale.source !== 'unobservable' || !(rig.isGuessed ? inMetres && !inputs.gps : inMetres || hasLever(rig)))
    return;
  const cause = rig.isGuessed ? 'with no calibration' : 'from these frames';
  context.warn(`the map's scale cannot be observed ${cause}, and is taken as 1 m a unit; give it with --map-scale`);
}

/** From the sample as the checks have left it. A lens that made the map, and was kept, has no estimate: the map only echoes it. */
export async function calibrateRun(context: RunContext, source: FrameSource, sample: Sample): Promise<MapCalibration> {
  const calibration = await calibrateOnMap(mapContext(context, source), sample, {
    known: statedScale(context, source),
    isAssumed: context.inputs.matches !== undefined && context.settings.mapScale === 'auto',
    stored: source.storedScale ?? null,
    isRough: context.findings.some(({ code }) => code === 'lens-mismatch'),
  });
  const echoed = source.camerasOfMap?.() ?? [];
  const estimates = calibration.estimates.filter(
    ({ camera, quantity, isRefined }) =>
      isRefined || !['focal', 'centre', 'distortion', 'finer'].includes(quantity) || !echoed.includes(camera),
  );
  return { ...calibration, estimates };
}
