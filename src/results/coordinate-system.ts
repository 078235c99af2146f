/**
 * The coordinate system that control points give a world. Files store its name: `LOCAL`, `EPSG:25832` or a PROJ string.
 *
 *     const { metresPerUnit, wkt } = coordinateSystemOf('WGS84 UTM 32N')!;
 */
import type { Vec3 } from '../geometry/vector.js';
import { loadPackage } from '../io/load-package.js';
import type { Geodetic } from './trajectory.js';

export const LOCAL_SYSTEM = 'LOCAL';

export interface CoordinateSystem {
  name: string;
  /** Of all three axes; for a geographic system, of heights. */
  metresPerUnit: number;
  kind: 'local' | 'projected' | 'geographic' | 'geocentric';
  /** OGC's WKT 1. Absent from a local system. */
  wkt?: string;
  /** Absent from a local system. */
  earth?: {
    toGeodetic(position: Vec3): Geodetic;
    fromGeodetic(place: Geodetic): Vec3;
    /** False where the way to WGS 84 needs a grid or is not given. Places may then be some hundred metres off. */
    isDatumKnown: boolean;
  };
}

const UTM = /^WGS ?84,? ?(?:\/ ?)?UTM(?: zone)? ?(\d{1,2}) ?([NS])$/i;
const UTM_STRING =
  /^\+proj=utm \+zone=(\d{1,2})( \+south)?(?: \+(?:ellps=WGS84|datum=WGS84|units=m|no_defs|type=crs))+$/;
const ON_WGS84 = /\+(towgs84=|datum=(WGS84|NAD83)|ellps=(WGS84|GRS80))/;

export const utmName = (zone: number, isSouth: boolean): string => `EPSG:${(isSouth ? 32700 : 32600) + zone}`;

function canonicalName(text: string): string {
  const [, zone, half = ''] = UTM.exec(text) ?? (text.includes('WGS84') ? UTM_STRING.exec(text) : null) ?? [];
  if (Number(zone) >= 1 && Number(zone) <= 60) return utmName(Number(zone), /s/i.test(half));
  const code = /^(?:\+init=)?EPSG ?:? ?(\d{4,6})$/i.exec(text)?.[1];
  return code ? `EPSG:${code}` : text.toUpperCase() === LOCAL_SYSTEM ? LOCAL_SYSTEM : text;
}

function definitionOf(name: string): { proj4: string; wkt: string } {
  if (name.startsWith('EPSG:') && /^\d+$/.test(name.slice(5))) return loadPackage(`epsg-index/s/${name.slice(5)}.json`);
  if (!/^\+[ !#-~]*$/.test(name)) throw new RangeError('Not a PROJ string');
  // GDAL's and PROJ's form for a system that has only such a string.
  const datum =
    'GEOGCS["unknown",DATUM["unknown",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]';
  return {
    proj4: name,
    wkt: `PROJCS["unknown",${datum},PROJECTION["custom_proj4"],UNIT["metre",1],EXTENSION["PROJ4","${name}"]]`,
  };
}

/** Undefined for a name that is not understood. */
export function coordinateSystemOf(text: string): CoordinateSystem | undefined {
  const name = canonicalName(text.trim().replace(/\s+/g, ' '));
  if (name === LOCAL_SYSTEM) return { name, metresPerUnit: 1, kind: 'local' };
  const proj4 = loadPackage<typeof import('proj4')>('proj4');
  try {
    const { proj4: whole, wkt } = definitionOf(name);
    // Grids are not at hand. Heights pass through, above whatever they are above.
    const definition = whole.replace(/ \+(nadgrids|geoidgrids|geoid_crs|vunits)=\S+/g, '');
    const converter = proj4('EPSG:4326', definition);
    const { to_meter: metresPerUnit = 1 } = new proj4.Proj(definition) as { to_meter?: number };
    const kind = /\+proj=(longlat|latlong)/.test(whole)
      ? 'geographic'
      : /\+proj=geocent/.test(whole)
        ? 'geocentric'
        : 'projected';
    const toGeodetic = ([x, y, z]: Vec3): Geodetic => {
      const [longitude, latitude, height] = converter.inverse([x, y, kind === 'geocentric' ? z : 0]);
      return { latitude, longitude, altitude: kind === 'geocentric' ? height : z * metresPerUnit };
    };
    const fromGeodetic = ({ latitude, longitude, altitude }: Geodetic): Vec3 => {
      const [x, y, z] = converter.forward([longitude, latitude, altitude]);
      return [x, y, kind === 'geocentric' ? z : altitude / metresPerUnit];
    };
    return {
      name,
      metresPerUnit,
      kind,
      wkt,
      earth: { toGeodetic, fromGeodetic, isDatumKnown: ON_WGS84.test(definition) },
    };
  } catch {
    // proj4 throws strings, and the register has no file for a code that it lacks.
    return undefined;
  }
}

/** The way from a world in this system to WGS 84, where one is known. */
export function geodeticIn(name: string | undefined): ((position: Vec3) => Geodetic) | undefined {
  const earth = name === undefined ? undefined : coordinateSystemOf(name)?.earth;
  return earth?.isDatumKnown ? earth.toGeodetic : undefined;
}
