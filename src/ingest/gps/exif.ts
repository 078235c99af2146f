import { exifTags } from '../images/exif-tags.js';
import type { Fix } from './fix-table.js';

/** Parts that are not used may be left out, or written as 0/0. */
function degreesOf(parts: unknown, reference: unknown): number {
  const [degrees, minutes, seconds] = [parts].flat() as number[];
  return (/^[SW]/.test(String(reference)) ? -1 : 1) * (degrees + (minutes || 0) / 60 + (seconds || 0) / 3600);
}

/** Where a photograph says that it was taken; undefined where it does not, or cannot be read. */
export async function exifPosition(path: string): Promise<Omit<Fix, 'time'> | undefined> {
  const gps = (await exifTags(path))?.GPSInfo;
  if (!gps || gps.GPSStatus === 'V') return undefined;
  const latitude = degreesOf(gps.GPSLatitude, gps.GPSLatitudeRef);
  const longitude = degreesOf(gps.GPSLongitude, gps.GPSLongitudeRef);
  if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180)) return undefined;
  // Many cameras write 0, 0 until they have a fix.
  if (latitude === 0 && longitude === 0) return undefined;
  // A fix in two dimensions has only an assumed height.
  const height = gps.GPSMeasureMode === '2' ? NaN : (gps.GPSAltitude ?? NaN);
  const altitude = gps.GPSAltitudeRef === 1 ? -height : height;
  const sigma = gps.GPSHPositioningError ?? 0;
  return {
    latitude,
    longitude,
    ...(Number.isFinite(altitude) && { altitude }),
    ...(sigma > 0 && { sigma: [sigma, sigma, sigma] }),
  };
}
