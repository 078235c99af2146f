/** A run's figures as text, alike in the report and in the command's summary. */
import type { Geodetic, MapScale, Trajectory } from './trajectory.js';

export interface Scaling extends Pick<Trajectory, 'units' | 'metresPerMapUnit' | 'mapScale'> {
  /** False for odometry, whose unit is its own. */
  hasMap: boolean;
}

export const whole = (value: number): string => String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ',');
export const figure = (value: number): string => (value >= 1000 ? whole(value) : String(Number(value.toPrecision(3))));
export const counted = (count: number, noun: string): string => `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;

/** Metres for one of the trajectory's units; null where the scale is unknown. */
export function metresPerUnit({ units, metresPerMapUnit, mapScale }: Scaling): number | null {
  if (mapScale.source === 'unobservable') return null;
  return units === 'metres' ? 1 : metresPerMapUnit;
}

/** What lengths are counted in where the scale is unknown. */
export const unscaledUnit = ({ hasMap }: Scaling): string => (hasMap ? 'map units' : 'units');

export const speedUnit = ({ mapScale }: Pick<Scaling, 'mapScale'>): string =>
  mapScale.source === 'unobservable' ? 'units/s' : 'm/s';

export function lengthText(value: number, scaling: Scaling): string {
  const factor = metresPerUnit(scaling);
  if (factor === null) return `${figure(value)} ${unscaledUnit(scaling)}`;
  const metres = value * factor;
  return metres < 1 ? `${figure(metres * 1000)} mm` : `${figure(metres)} m`;
}

export function durationText(seconds: number): string {
  if (seconds < 120) return `${figure(seconds)} s`;
  const [rounded, minutes] = [Math.round(seconds), Math.round(seconds / 60)];
  if (rounded < 3600) return `${Math.floor(rounded / 60)} min ${rounded % 60} s`;
  return `${whole(Math.floor(minutes / 60))} h ${minutes % 60} min`;
}

/** To follow a scale: ` ± 0.4%`, or nothing where it was not estimated. */
export const deviationText = ({ relativeUncertainty }: Pick<MapScale, 'relativeUncertainty'>): string =>
  relativeUncertainty === null ? '' : ` ± ${Number((100 * relativeUncertainty).toPrecision(2))}%`;

/** To about a centimetre. */
export const originText = ({ latitude, longitude, altitude }: Geodetic): string =>
  `latitude ${latitude.toFixed(7)}°, longitude ${longitude.toFixed(7)}°, altitude ${altitude.toFixed(2)} m`;
