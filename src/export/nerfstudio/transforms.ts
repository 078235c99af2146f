/** Nerfstudio's transforms.json: each posed image with its own intrinsics, and the points that start a splat. */
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { compose, scalePose, type Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { matrixFromQuaternion } from '../../geometry/rotation.js';
import { subtract, type Vec3 } from '../../geometry/vector.js';
import type { Spill } from '../../io/spill.js';
import type { FrameDetail, MapOutline } from '../../results/frame-detail.js';
import type { ListedTrajectory } from '../../results/frame-table.js';
import { IMAGES_FOLDER, unpackedName } from '../posed-images.js';
import { storedPose, type TurnOf } from '../stored-pixels.js';
import type { NamedFile } from '../write-outputs.js';
import { farOffset, unitsPerMapUnit, unitsPerMetre } from '../world.js';
import { nerfstudioLenses, type NerfstudioLenses } from './lenses.js';
import { formatPointsPly } from './points.js';

const POINTS_FILE = 'transforms-points.ply';

/** `..` climbs from where a folder really is, not from a link to it. The folder need not exist yet. */
function realFolder(path: string): string {
  return existsSync(path) || dirname(path) === path
    ? realpathSync(path)
    : join(realFolder(dirname(path)), basename(path));
}

/** worldFromCamera with OpenGL's camera axes, of which y and z are the opposite of ours. */
function openGlMatrix({ quaternionWxyz, translation }: Pose, offset: Vec3): number[][] {
  const r = matrixFromQuaternion(quaternionWxyz);
  const rows = subtract(translation, offset).map((t, row) => [r[3 * row], -r[3 * row + 1], -r[3 * row + 2], t]);
  return [...rows, [0, 0, 0, 1]];
}

/** For each camera: its image's path, null where it has matches and no image, and undefined where it has neither. */
type Views = (string | null | undefined)[];

export class NerfstudioExport {
  private readonly lenses: NerfstudioLenses;
  private readonly views = new Map<number, () => { views: Views; states: NonNullable<FrameDetail['cameras']> }>();

  /** `rig` is in metres. Images that are not files are those unpacked into `images/` in the output folder. */
  constructor(
    private readonly rig: Rig,
    private readonly spill: Spill,
    private readonly folder: string,
    private readonly hasImageFiles: boolean,
    private readonly turnOf: TurnOf = () => 1,
  ) {
    this.lenses = nerfstudioLenses(rig);
  }

  addFrame(
    position: number,
    { images, cameras = this.rig.cameras, matches: { points, lines }, inliers }: FrameDetail,
  ): void {
    if (inliers === null) return;
    const hasMatch = (camera: number): boolean =>
      [points, lines].some((some) => some.some((match) => match.camera === camera));
    const views: Views = this.rig.cameras.map((_, camera) => images[camera] ?? (hasMatch(camera) ? null : undefined));
    const states = cameras.map(({ params, rigFromCamera }) => ({ params, rigFromCamera }));
    this.views.set(position, this.spill.put({ views, states }));
  }

  files(trajectory: ListedTrajectory, map: MapOutline): NamedFile[] {
    // Nerfstudio turns poses and points into floats before it centres them.
    const offset = farOffset(trajectory);
    const head = {
      camera_model: this.lenses.model,
      ply_file_path: POINTS_FILE,
      applied_transform: offset?.map((value, row) => [...[0, 1, 2].map((column) => Number(column === row)), -value]),
    };
    return [
      { name: 'transforms.json', contents: this.format(head, trajectory, offset ?? [0, 0, 0]) },
      { name: POINTS_FILE, contents: formatPointsPly(map, unitsPerMapUnit(trajectory), offset ?? [0, 0, 0]) },
    ];
  }

  private *format(head: object, trajectory: ListedTrajectory, offset: Vec3): Generator<string> {
    const { cameras } = this.rig;
    const folder = realFolder(resolve(this.folder));
    yield `${JSON.stringify(head).slice(0, -1)},"frames":[`;
    let [position, count] = [0, 0];
    for (const { name, worldFromRig } of trajectory.frames) {
      const { views = [], states = [] } = this.views.get(position++)?.() ?? {};
      for (const [camera, image] of views.entries()) {
        if (image === undefined || !worldFromRig) continue;
        const turn = image === null ? 1 : this.turnOf(image);
        const frame = {
          file_path:
            image !== null && this.hasImageFiles
              ? relative(folder, resolve(image)).replaceAll(sep, '/')
              : `${IMAGES_FOLDER}/${image === null ? `${cameras[camera].name}/${name}` : unpackedName(cameras[camera], image)}`,
          ...this.lenses.keysOf(camera, turn, states[camera].params),
          transform_matrix: openGlMatrix(
            storedPose(compose(worldFromRig, scalePose(states[camera].rigFromCamera, unitsPerMetre(trajectory))), turn),
            offset,
          ),
        };
        yield `${count++ ? ',' : ''}\n${JSON.stringify(frame)}`;
      }
    }
    yield '\n]}\n';
  }
}
