/**
 * A world on the Earth: east, north and up in metres, from an origin on the WGS 84 ellipsoid.
 *
 *     const { toLocal, toGeodetic } = localFrame({ latitude: 49.01, longitude: 8.43, altitude: 116.4 });
 */
import { radians } from '../geometry/rotation.js';
import { add, addScaled, dot, scale, subtract, type Vec3 } from '../geometry/vector.js';
import { loadPackage } from '../io/load-package.js';
import type { Geodetic } from './trajectory.js';

export const WGS84_WKT =
  'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]';

export interface LocalFrame {
  toLocal(place: Geodetic): Vec3;
  toGeodetic(position: Vec3): Geodetic;
}

export function localFrame(origin: Geodetic): LocalFrame {
  const proj4 = loadPackage<typeof import('proj4')>('proj4');
  const geocentric = proj4('EPSG:4326', '+proj=geocent +datum=WGS84 +units=m');
  const centredOf = ({ longitude, latitude, altitude }: Geodetic): Vec3 => {
    const [x, y, z] = geocentric.forward([longitude, latitude, altitude]);
    return [x, y, z];
  };
  const [phi, lambda] = [radians(origin.latitude), radians(origin.longitude)];
  const east: Vec3 = [-Math.sin(lambda), Math.cos(lambda), 0];
  const north: Vec3 = [-Math.sin(phi) * Math.cos(lambda), -Math.sin(phi) * Math.sin(lambda), Math.cos(phi)];
  const up: Vec3 = [Math.cos(phi) * Math.cos(lambda), Math.cos(phi) * Math.sin(lambda), Math.sin(phi)];
  const centre = centredOf(origin);
  return {
    toLocal(place) {
      const offset = subtract(centredOf(place), centre);
      return [dot(offset, east), dot(offset, north), dot(offset, up)];
    },
    toGeodetic([e, n, u]) {
      const [longitude, latitude, altitude] = geocentric.inverse([
        ...add(centre, addScaled(addScaled(scale(east, e), north, n), up, u)),
      ]);
      return { latitude, longitude, altitude };
    },
  };
}
