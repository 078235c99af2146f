import { coordinateSystemOf } from '../../results/coordinate-system.js';
import { WGS84_WKT } from '../../results/earth.js';
import type { Geodetic } from '../../results/trajectory.js';
import type { StatedSystem } from './cloud.js';

const EARTH_RADIUS = 6_371_000;

/**
 * East and north of an origin, as a projection that every GIS has. With the scale of the origin's height, a transverse
 * Mercator about it is within millimetres of the tangent plane for 5 km around.
 */
function tangentPlane({ latitude, longitude, altitude }: Geodetic): StatedSystem {
  const description = `east, north and up in metres from latitude ${latitude}, longitude ${longitude}, altitude ${altitude}`;
  const parameters = Object.entries({
    latitude_of_origin: latitude,
    central_meridian: longitude,
    scale_factor: 1 + altitude / EARTH_RADIUS,
    false_easting: 0,
    false_northing: 0,
  }).map(([name, value]) => `PARAMETER["${name}",${value}]`);
  const wkt = `PROJCS["${description}",${WGS84_WKT},PROJECTION["Transverse_Mercator"],${parameters.join()},UNIT["metre",1]]`;
  return { description, wkt, metresPerUnit: 1 };
}

/** What a map's world is. */
export function statedSystem({
  origin,
  coordinateSystem,
  metresPerMapUnit,
}: {
  origin?: Geodetic;
  coordinateSystem?: string;
  metresPerMapUnit: number | null;
}): StatedSystem {
  if (origin) return tangentPlane(origin);
  const system = coordinateSystem === undefined ? undefined : coordinateSystemOf(coordinateSystem);
  if (system?.wkt) return { description: system.name, wkt: system.wkt, metresPerUnit: system.metresPerUnit };
  const unit = metresPerMapUnit === 1 ? 'metre' : metresPerMapUnit === null ? 'unknown' : 'map unit';
  return {
    description: `local, in units of ${metresPerMapUnit === null ? 'unknown length' : `${metresPerMapUnit} m`}`,
    wkt: `LOCAL_CS["Local",LOCAL_DATUM["Local",32767],UNIT["${unit}",${metresPerMapUnit ?? 1}],AXIS["X",OTHER],AXIS["Y",OTHER]]`,
    metresPerUnit: metresPerMapUnit,
  };
}
