import { lensOf, type Camera, type Lens } from '../../geometry/camera/camera.js';
import type { Vec2, Vec3 } from '../../geometry/vector.js';
import { InputError } from '../../io/input-error.js';
import { matrices } from '../../io/matrices.js';

const RINGS = 45;
const SPOKES = 24;
const MOST_ERROR_PIXELS = 1;

interface Sample {
  ray: Vec3;
  /** Where an ideal fisheye puts the ray. */
  ideal: Vec2;
  pixel: Vec2;
}

/** COLMAP's fisheyes see only ahead, so the samples stop at 90° from the axis. */
function sampleImage(lens: Lens): Sample[] {
  const samples: Sample[] = [];
  for (let ring = 1; ring <= RINGS; ring++) {
    for (let spoke = 0; spoke < SPOKES; spoke++) {
      const [angle, azimuth] = [(Math.PI * ring) / (2 * RINGS), (2 * Math.PI * spoke) / SPOKES];
      const [x, y] = [Math.cos(azimuth), Math.sin(azimuth)];
      const ray: Vec3 = [x * Math.sin(angle), y * Math.sin(angle), Math.cos(angle)];
      const pixel = lens.pixelOf(ray);
      if (pixel && lens.contains(...pixel)) samples.push({ ray, ideal: [x * angle, y * angle], pixel });
    }
  }
  return samples;
}

/** THIN_PRISM_FISHEYE, whose pixels are linear in k1, k2, p1, p2, k3, k4, sx1 and sy1. */
function fitTerms(camera: Camera, samples: readonly Sample[]): Camera {
  const { fx, fy, cx, cy, focal, width, height } = lensOf(camera);
  const [focalX, focalY] = [fx, fy].map((f) => (2 * focal * f) / (fx + fy));
  const terms = samples.flatMap(({ ideal: [a, b] }) => {
    const s = a * a + b * b;
    return [
      [a * s, a * s ** 2, 2 * a * b, s + 2 * a * a, a * s ** 3, a * s ** 4, s, 0],
      [b * s, b * s ** 2, s + 2 * b * b, 2 * a * b, b * s ** 3, b * s ** 4, 0, s],
    ];
  });
  const displacements = samples.flatMap(({ ideal: [a, b], pixel: [u, v] }) => [
    (u - cx) / focalX - a,
    (v - cy) / focalY - b,
  ]);
  const { Matrix, solve } = matrices();
  const fitted = solve(new Matrix(terms), Matrix.columnVector(displacements), true).to1DArray();
  return { width, height, model: 'THIN_PRISM_FISHEYE', params: [focalX, focalY, cx, cy, ...fitted] };
}

/** A fisheye of COLMAP's that stands for a wide lens which COLMAP lacks. Refuses if none is close enough. */
export function fitColmapFisheye(camera: Camera): Camera {
  const samples = sampleImage(lensOf(camera));
  if (samples.length >= SPOKES) {
    const fitted = fitTerms(camera, samples);
    const isClose = ({ ray, pixel }: Sample): boolean => {
      const seen = lensOf(fitted).pixelOf(ray);
      return seen !== null && Math.hypot(seen[0] - pixel[0], seen[1] - pixel[1]) <= MOST_ERROR_PIXELS;
    };
    if (samples.every(isClose)) return fitted;
  }
  throw new InputError({
    file: 'the COLMAP export',
    problem: `no camera model of COLMAP fits this ${camera.model} lens to within ${MOST_ERROR_PIXELS} pixel`,
    cure: 'Leave out that export, or calibrate the camera as OPENCV_FISHEYE or EUCM.',
  });
}
