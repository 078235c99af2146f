import { loadPackage } from '../../io/load-package.js';
import type { Fix } from './fix-table.js';

function degreesOf(parts: unknown, reference: unknown): number {
  const [degrees, minutes = 0, seconds = 0] = Array.isArray(parts) ? (parts as number[]) : [NaN];
  return (/^[SW]/.test(String(reference)) ? -1 : 1) * (degrees + minutes / 60 + seconds / 3600);
}

/** Where a photograph says that it was taken; undefined where it does not, or cannot be read. */
export async function exifPosition(path: string): Promise<Omit<Fix, 'time'> | undefined> {
  const sharp = loadPackage<typeof import('sharp').default>('sharp');
  const readExif = loadPackage<typeof import('exif-reader')>('exif-reader');
  // A broken image is reported by whoever decodes it.
  const gps = await sharp(path)
    .metadata()
    .then(({ exif }) => exif && readExif(exif).GPSInfo)
    .catch(() => undefined);
  if (!gps || gps.GPSStatus === 'V') return undefined;
  const latitude = degreesOf(gps.GPSLatitude, gps.GPSLatitudeRef);
  const longitude = degreesOf(gps.GPSLongitude, gps.GPSLongitudeRef);
  if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180)) return undefined;
  const altitude = (gps.GPSAltitudeRef === 1 ? -1 : 1) * (gps.GPSAltitude ?? NaN);
  const sigma = gps.GPSHPositioningError ?? 0;
  return {
    latitude,
    longitude,
    ...(Number.isFinite(altitude) && { altitude }),
    ...(sigma > 0 && { sigma: [sigma, sigma, sigma] }),
  };
}
