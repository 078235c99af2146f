import { Box3, Group, Matrix4, Vector3, type Object3D } from 'three';
import type { ReportData, ShownPath } from '../src/export/report/data.js';
import { evenPositions, evenSample } from '../src/numeric/sampling.js';
import { quantile } from '../src/numeric/statistics.js';
import { whole } from '../src/results/figures.js';
import { byId, isPressed, legendSwitch, setPressed } from './dom.js';
import type { ShownFrame } from './frames.js';
import { colourDots, dots, gapEnds, geometryOf, hairlines, onTop, pathSteps, rigEdges, strokes } from './shapes.js';
import { Stage } from './stage.js';
import { EARTH_AXES, uprightAxes } from './upright.js';
import { bytesOf, COLOURS, OVERLAY_COLOURS } from './values.js';

/** The rig is drawn at this share of the view's height, whatever the zoom. */
const RIG_SHARE = 0.055;
/** The first view leaves out this share of the landmarks at each side, since a map has strays. */
const STRAY_SHARE = 0.03;

/** The view is levelled and framed on a sample of this many frames or landmarks. */
const FRAMING_SAMPLE = 5000;
/** A path of more frames is a hairline, which is far cheaper to draw, and does not blot where it passes again. */
const MOST_BOLD_FRAMES = 5000;
/** The map's points are dimmed to this share of their light under a hairline. */
const DIMMING = 0.25;

const countText = (name: string, drawn: number, total = drawn): string =>
  `${drawn < total ? `${whole(drawn)} of ` : ''}${whole(total)} ${name}`;

export class MapView {
  private readonly stage: Stage;
  private readonly world = new Group();
  private readonly rig: Object3D;
  private readonly seenPoints = dots(geometryOf([]), COLOURS.points, 4);
  private readonly seenLines = hairlines(geometryOf([]), COLOURS.lines);
  private overlayCount = 0;

  constructor(
    private readonly data: ReportData,
    private readonly frames: readonly ShownFrame[],
    context: WebGL2RenderingContext,
  ) {
    const { cameras, map, summary, hasMap } = data;
    this.stage = new Stage(byId('scene'), context);
    const posed = frames.filter(({ pose }) => pose);
    const axes = data.earthOrigin ? EARTH_AXES : uprightAxes(evenSample(posed, FRAMING_SAMPLE), cameras, data.gravity);
    const [x, y, z] = axes.map((axis) => new Vector3(...axis));
    this.world.quaternion.setFromRotationMatrix(new Matrix4().makeBasis(x, y, z).transpose());
    this.stage.scene.add(this.world);

    const [points, ends] = [map.points, map.segments].map((text) => new Float32Array(bytesOf(text)));
    const cloud = dots(geometryOf(points), COLOURS.mapPoints, points.length > 60_000 ? 1.2 : 2);
    if (map.colours) colourDots(cloud, new Uint8Array(bytesOf(map.colours)));
    const isBold = frames.length <= MOST_BOLD_FRAMES;
    if (!isBold) cloud.material.color.multiplyScalar(DIMMING);
    const source = map.total ? 'map' : 'matched';
    this.addLayer(countText(`${source} points`, points.length / 3, map.total?.points), COLOURS.mapPoints, cloud);
    const lines = hairlines(geometryOf(ends), COLOURS.mapLines);
    this.addLayer(countText(`${source} lines`, ends.length / 6, map.total?.lines), COLOURS.mapLines, lines);
    for (const status of ['localized', 'odometry'] as const) {
      if (!summary.counts[status]) continue;
      const [steps, colour] = [pathSteps(frames, status), COLOURS[hasMap ? status : 'localized']];
      const path = isBold ? strokes(steps, colour, 4.5, 2) : onTop(hairlines(geometryOf(steps.flat()), colour), 2);
      this.addLayer(hasMap ? `path, ${status}` : 'path', colour, path);
    }
    const gaps = gapEnds(frames).flat();
    if (gaps.length) this.addLayer('ends of gaps', COLOURS.lost, onTop(dots(geometryOf(gaps), COLOURS.lost, 5), 3));
    for (const seen of [this.seenPoints, this.seenLines]) onTop(seen, 1);
    this.addLayer('inliers of this frame', COLOURS.points, new Group().add(this.seenPoints, this.seenLines));
    data.overlays.forEach((overlay) => this.addPath(overlay));

    const box = this.bounds([points, ends]);
    this.rig = strokes(rigEdges(cameras, RIG_SHARE * box.getSize(new Vector3()).length()), COLOURS.rig, 1.5, 4);
    this.world.add(this.rig);
    this.stage.prepare = () => this.rig.scale.setScalar(RIG_SHARE * this.stage.heightAt(this.rigPlace()));
    this.wireButtons(box);
  }

  addPath({ name, positions }: ShownPath): void {
    const colour = OVERLAY_COLOURS[this.overlayCount++ % OVERLAY_COLOURS.length];
    const ends = positions.flatMap((position, at) => [positions[at - 1] ?? position, position]);
    this.addLayer(name, colour, strokes(ends, colour, 1.5, 3));
  }

  show({ pose, index }: ShownFrame): void {
    const landmarks = this.data.pictures.find((picture) => picture.index === index)?.landmarks;
    for (const seen of [this.seenPoints, this.seenLines]) seen.geometry.dispose();
    this.seenPoints.geometry = geometryOf(bytesOf(landmarks?.points ?? ''));
    this.seenLines.geometry = geometryOf(bytesOf(landmarks?.segments ?? ''));
    this.rig.visible = Boolean(pose);
    if (pose) {
      const [w, x, y, z] = pose.quaternionWxyz;
      this.rig.position.set(...pose.position);
      this.rig.quaternion.set(x, y, z, w).normalize();
    }
    if (isPressed('follow')) this.stage.centreOn(this.rigPlace());
    this.stage.redraw();
  }

  private rigPlace(): Vector3 {
    return this.rig.getWorldPosition(new Vector3());
  }

  private addLayer(name: string, colour: string, object: Object3D): void {
    const change = (on: boolean): void => {
      object.visible = on;
      this.stage.redraw();
    };
    this.world.add(object);
    byId('layers').append(legendSwitch(name, colour, change));
    this.stage.redraw();
  }

  /** The path and the bulk of the map, upright. */
  private bounds(landmarks: Float32Array[]): Box3 {
    const upright = (values: ArrayLike<number>, at = 0): Vector3 =>
      new Vector3().fromArray(values, 3 * at).applyQuaternion(this.world.quaternion);
    const box = new Box3();
    for (const { pose } of this.frames) if (pose) box.expandByPoint(upright(pose.position));
    const count = landmarks.reduce((total, values) => total + values.length / 3, 0);
    const all = landmarks.flatMap((values) =>
      evenPositions(values.length / 3, Math.ceil((FRAMING_SAMPLE * values.length) / (3 * count || 1))).map((at) =>
        upright(values, at),
      ),
    );
    const axes = [0, 1, 2].map((axis) => all.map((point) => point.getComponent(axis)));
    for (const share of all.length ? [STRAY_SHARE, 1 - STRAY_SHARE] : [])
      box.expandByPoint(new Vector3(...axes.map((values) => quantile(values, share))));
    if (box.isEmpty()) box.expandByPoint(new Vector3());
    return box.min.equals(box.max) ? box.expandByScalar(1) : box;
  }

  private wireButtons(box: Box3): void {
    const look = (fromTop: boolean): void => {
      setPressed('top-view', fromTop);
      setPressed('orbit-view', !fromTop);
      setPressed('follow', false);
      this.stage.fit(box, fromTop);
    };
    byId('top-view').onclick = () => look(true);
    byId('orbit-view').onclick = () => look(false);
    byId('follow').onclick = () => {
      setPressed('follow', !isPressed('follow'));
      if (isPressed('follow')) this.stage.centreOn(this.rigPlace());
    };
    look(false);
  }
}
