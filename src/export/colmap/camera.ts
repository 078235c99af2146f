import type { Camera } from '../../geometry/camera/camera.js';
import { CAMERA_MODELS } from '../../geometry/camera/camera-models.js';
import { matrices } from '../../io/matrices.js';
import { fitColmapFisheye } from './fisheye.js';

const SAMPLES = 64;

/** The camera in a model that COLMAP has. */
export function asColmapCamera(camera: Camera): Camera {
  if (CAMERA_MODELS[camera.model].colmapId !== undefined) return camera;
  return camera.model === 'NVM_RADIAL' ? fitVisualSfm(camera) : fitColmapFisheye(camera);
}

/**
 * VisualSFM's r takes a measured radius m to the ideal u = m·(1 + r·m²), and
 * COLMAP's terms go the other way, so m = u·(1 + k1·u² + k2·u⁴) / (1 + k4·u² + k5·u⁴) is fitted out to the corners.
 */
function fitVisualSfm(camera: Camera): Camera {
  const { width, height } = camera;
  const [fx, fy, cx, cy, r] = camera.params;
  if (r === 0) return { width, height, model: 'PINHOLE', params: [fx, fy, cx, cy] };
  const corner = Math.hypot(Math.max(cx, width - cx) / fx, Math.max(cy, height - cy) / fy);
  // With r below 0, u stops growing at m² = −1 / 3r.
  const reach = r < 0 ? Math.min(corner, 0.9 / Math.sqrt(-3 * r)) : corner;
  const terms: number[][] = [];
  const displacements: number[] = [];
  for (let sample = 1; sample <= SAMPLES; sample++) {
    const m = (reach * sample) / SAMPLES;
    const u = m * (1 + r * m * m);
    terms.push([u ** 3, u ** 5, -m * u ** 2, -m * u ** 4]);
    displacements.push(m - u);
  }
  const { Matrix, solve } = matrices();
  const [k1, k2, k4, k5] = solve(new Matrix(terms), Matrix.columnVector(displacements), true).to1DArray();
  return { width, height, model: 'FULL_OPENCV', params: [fx, fy, cx, cy, k1, k2, 0, 0, 0, k4, k5, 0] };
}
