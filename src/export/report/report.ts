/**
 * report.html: one file with the viewer's script (viewer/) and every frame's result, with a bounded sample of
 * the map and the pictures (data.ts, options.ts).
 *
 *     const report = new Report(rig);
 *     report.addFrame(position, detail); // for each frame, as it is solved
 *     const html = report.format(trajectory, { hasMap, settings, inputs, warnings, overlays });
 */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { lensOf } from '../../geometry/camera/camera.js';
import type { FeatureCounts } from '../../geometry/matches.js';
import type { Pose } from '../../geometry/pose.js';
import type { Rig, RigCamera } from '../../geometry/rig.js';
import { rotate } from '../../geometry/rotation.js';
import { normalize, scale, vec3At, type Vec3 } from '../../geometry/vector.js';
import { evenSample } from '../../numeric/sampling.js';
import type { FrameDetail, MapOutline } from '../../results/frame-detail.js';
import type { ListedTrajectory } from '../../results/frame-table.js';
import { summarizePath } from '../../results/path-summary.js';
import type { InertialPath } from '../inertial/inertial-path.js';
import { firstPosition } from '../world.js';
import type { FrameBlock, ReportData, ShownCamera, ShownPath, ShownPicture } from './data.js';
import { packFrames } from './frames.js';
import { GatheredLandmarks, keepingLandmarksOf, thinMap } from './landmarks.js';
import { REPORT_OPTIONS } from './options.js';
import { base64, packLandmarks, relativeTo } from './packing.js';
import { Pictures } from './pictures.js';

/** This path holds from src and from dist alike. */
const asset = (name: string): string => readFileSync(new URL(`../../../dist/report/${name}`, import.meta.url), 'utf8');
const inert = (value: object): string => JSON.stringify(value).replaceAll('<', '\\u003c');
const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** The two lists that are most of the page. They are made and written item by item, so that it is never held whole. */
interface Lists {
  frames: Iterable<FrameBlock>;
  pictures: Iterable<ShownPicture>;
}

/** Users' text is only ever inside the JSON, where no `<` is left to end its element. */
function* formatPage(data: Omit<ReportData, keyof Lists>, lists: Lists): Generator<string> {
  const [script, style] = [asset('viewer.js'), asset('style.css')];
  const policy = `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}; img-src data:; base-uri 'none'; form-action 'none'`;
  yield `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>rigpath report</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
${asset('body.html')}
<script type="application/json" id="data">`;
  yield inert(data).slice(0, -1);
  for (const [key, items] of Object.entries(lists)) {
    yield `,"${key}":[`;
    let count = 0;
    for (const item of items) yield (count++ ? ',' : '') + inert(item);
    yield ']';
  }
  yield '}';
  yield `</script>\n<script>${script}</script>\n</body>\n</html>\n`;
}

export { picturedPositions, THUMBNAIL_PIXELS } from './pictures.js';

/** A further path to draw, in the trajectory's frame and units. */
export interface Overlay {
  name: string;
  poses: readonly { time: number; worldFromRig: Pose }[];
}

export interface ReportExtras {
  /** False for odometry. */
  hasMap: boolean;
  settings: object;
  inputs: object;
  warnings: string[];
  overlays: readonly Overlay[];
  gravity?: Vec3;
  inertial?: InertialPath;
}

function showCamera(camera: RigCamera, unitsPerMetre: number): ShownCamera {
  const { name, width, height, rigFromCamera } = camera;
  const { fx, fy, cx, cy } = lensOf(camera);
  const inRig = (direction: Vec3): Vec3 => rotate(rigFromCamera.quaternionWxyz, direction);
  // The drawn pyramid is only a symbol, so it ignores distortion.
  const ray = (u: number, v: number): Vec3 => inRig(normalize([(u - cx) / fx, (v - cy) / fy, 1]));
  const corners = [ray(0, 0), ray(width, 0), ray(width, height), ray(0, height)];
  const centre = scale(rigFromCamera.translation, unitsPerMetre);
  return { name, width, height, centre, corners, down: inRig([0, 1, 0]) };
}

function showPath({ name, poses }: Overlay, origin: Vec3): ShownPath {
  const kept = evenSample(poses, REPORT_OPTIONS.overlayPoses);
  const positions = kept.map((pose) => relativeTo(origin, pose.worldFromRig.translation));
  return { name, positions };
}

/** Gathers what report.html shows while a run goes on, in bounded memory. */
export class Report {
  private readonly pictures: Pictures;
  private readonly gathered = new GatheredLandmarks();
  private map: { outline: MapOutline; total: FeatureCounts } | undefined;
  private withoutStrays = (inliers: MapOutline): MapOutline => inliers;

  /** The rig is in metres. With `hasMasks`, the thumbnails are tinted where they are masked. */
  constructor(
    private readonly rig: Rig,
    private readonly hasMasks = false,
  ) {
    this.pictures = new Pictures(rig);
  }

  /** Odometry's own map leaves out its ill-determined points and lines. Those are then not drawn in space as inliers either. */
  setMap(outline: MapOutline, isOdometry = false): void {
    if (isOdometry) this.withoutStrays = keepingLandmarksOf(outline);
    const total = { points: outline.points.length / 3, lines: outline.segments.length / 6 };
    this.map = { outline: thinMap(outline), total };
  }

  /** `position` is the frame's index in the trajectory. */
  addFrame(position: number, detail: FrameDetail): void {
    this.pictures.add(position, detail);
    if (!this.map) this.gathered.add(position, detail);
  }

  *format(trajectory: ListedTrajectory, { overlays, inertial, ...extras }: ReportExtras): Generator<string> {
    const { frames, units, metresPerMapUnit, mapScale, findings = [] } = trajectory;
    const unitsPerMapUnit = units === 'metres' ? metresPerMapUnit : 1;
    const outline = this.map?.outline ?? this.gathered.outline();
    const landmarks = [outline.points, outline.segments].find((values) => values.length) ?? [0, 0, 0];
    const origin = firstPosition(frames) ?? scale(vec3At(landmarks, 0), unitsPerMapUnit);
    const pictures = this.pictures.entries().map(([index, picture]) => ({
      index,
      images: picture.images,
      landmarks: packLandmarks(this.withoutStrays(picture.landmarks), unitsPerMapUnit, origin),
    }));
    const imu = inertial?.summary();
    const data = {
      ...extras,
      imu: imu && { ...imu, sizes: base64(inertial!.sizes()) },
      units,
      metresPerMapUnit,
      mapScale,
      origin,
      earthOrigin: trajectory.origin,
      coordinateSystem: trajectory.coordinateSystem,
      control: trajectory.control,
      summary: summarizePath(frames),
      cameras: this.rig.cameras.map((camera) => showCamera(camera, unitsPerMapUnit / metresPerMapUnit)),
      map: { ...packLandmarks(outline, unitsPerMapUnit, origin), total: this.map?.total ?? null },
      overlays: overlays.map((overlay) => showPath(overlay, origin)),
      findings,
      hasMasks: this.hasMasks,
    };
    yield* formatPage(data, { frames: packFrames(frames, origin), pictures });
  }
}
