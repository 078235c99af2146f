/**
 * Per-frame monitoring of the calibration, for a lens that zooms or a camera that is knocked during a run against a map.
 *
 * 1. Each frame's inliers ask a step of each focal length and rotation (frame-probe.ts). The frame is examined if that step
 *    is large, or if a camera has lost most of its inliers.
 * 2. A change that this and the next frames bear out (new-values.ts) holds from this frame on.
 *
 *     if (await monitor.examine(position, tracked, history)) localizer.setRig(monitor.rigInMap);
 */
import type { TimedPose } from '../../../geometry/motion.js';
import { cameraAt, rigFrom, scaleRig, type Rig } from '../../../geometry/rig.js';
import { addCovariances } from '../../../map/uncertainty.js';
import { sum } from '../../../numeric/statistics.js';
import type { CalibrationEstimate } from '../../../results/calibration.js';
import type { Finding } from '../../../results/trajectory.js';
import { selectMatches } from '../../association/association.js';
import type { FoundEstimate, Frame, FrameReader, TrackedFrame } from '../../frame.js';
import { calibrationFindings } from '../findings.js';
import { FrameProbe, poseCovarianceFrom, type Probed } from './frame-probe.js';
import type { MapCalibration } from './map-calibration.js';
import type { MapContext } from './map-fit.js';
import { changeAt, type FoundChange } from './new-values.js';
import { MAP_CALIBRATION } from './options.js';

const { monitor: MONITOR } = MAP_CALIBRATION;

/** What a monitor knows of the last frame. */
export interface MonitorMemory {
  /** By camera. */
  inliers: readonly number[];
  /** The drift that it takes to examine a frame, after a false alarm. */
  floor: number;
}

export class CalibrationMonitor {
  memory: MonitorMemory;
  readonly changes: FoundChange[] = [];
  /** In metres, with the changes found so far. */
  rig: Rig;
  readonly estimates: CalibrationEstimate[];
  private readonly scale: number;
  private readonly probes = new Map<number, FrameProbe>();
  private readonly probed = new WeakMap<object, Probed | undefined>();

  /** `source` reads frames with all their images, whatever the rig says of them. */
  constructor(
    private readonly context: MapContext,
    private readonly calibration: MapCalibration,
    private readonly source: { count: number; read: FrameReader },
  ) {
    [this.rig, this.estimates] = [calibration.rig, [...calibration.estimates]];
    this.scale = 1 / calibration.mapScale.metresPerMapUnit;
    // The sample may lie wholly after a change, and a camera is then starved from the first frame on.
    this.memory = { inliers: this.rig.cameras.map(() => MONITOR.starved.plenty), floor: 0 };
  }

  get rigInMap(): Rig {
    return scaleRig(this.rig, this.scale);
  }

  /** Whether the calibration changes with this frame. `history` has the last poses before it. */
  async examine(position: number, tracked: TrackedFrame, history: readonly TimedPose[]): Promise<boolean> {
    const { frame, estimate } = tracked;
    const [{ starved, suspicion, backOff }, before] = [MONITOR, this.memory];
    const inliers = this.rig.cameras.map(() => 0);
    if (estimate.found)
      for (const kind of ['points', 'lines'] as const)
        estimate.matches[kind].forEach(({ camera }, at) => (inliers[camera] += estimate.inliers[kind][at]));
    const drift = (estimate.found && this.probe(frame, estimate)?.drift) || 0;
    const isStarved = before.inliers.some(
      (count, at) => count >= starved.plenty && inliers[at] < starved.share * count,
    );
    const isSuspect = isStarved || drift > Math.max(suspicion.share, before.floor);
    // A change is kept by its time, so it cannot follow frames that run backwards.
    const isOpen = this.changes.at(-1)?.from !== frame.time && history.every(({ time }) => time < frame.time);
    const change =
      isSuspect && isOpen
        ? await changeAt(this.context, this.source, { rig: this.rig, scale: this.scale, position, tracked, history })
        : undefined;
    if (change) this.apply(change);
    else
      this.memory = { inliers, floor: Math.max(backOff.decay * before.floor, isSuspect ? backOff.factor * drift : 0) };
    return change !== undefined;
  }

  apply(change: FoundChange): void {
    const { from, isFirst, cameras, estimates } = change;
    const changed = this.rig.cameras.map((own, at) => {
      const state = cameras.find(({ camera }) => camera === at);
      if (!state) return own;
      const [{ params, rigFromCamera }, { changes = [] }] = [state, own];
      if (isFirst && !changes.some((each) => each.from <= from)) return { ...own, params, rigFromCamera };
      const all = [...changes.filter((each) => each.from !== from), { from, params, rigFromCamera }];
      return { ...own, changes: all.sort((a, b) => a.from - b.from) };
    });
    this.rig = { ...this.rig, cameras: changed };
    for (const estimate of estimates) {
      const { camera, quantity, terms } = estimate;
      const at = isFirst
        ? this.estimates.findIndex((each) => each.camera === camera && each.quantity === quantity)
        : -1;
      const summed = terms.map((term, k) => ({
        ...term,
        change: term.change + (this.estimates[at]?.terms[k].change ?? 0),
      }));
      if (at >= 0) this.estimates[at] = { ...estimate, terms: summed };
      else this.estimates.push(isFirst ? estimate : { ...estimate, from });
    }
    this.changes.push(change);
    this.probes.clear();
  }

  /** The frame with what stays uncertain of the calibration and of the map's scale in its covariance. */
  withUncertainty(tracked: TrackedFrame): TrackedFrame {
    const { frame, estimate } = tracked;
    if (!estimate.found) return tracked;
    const probed = this.probe(frame, estimate);
    const past = this.changes.filter(({ from }) => from <= frame.time);
    // A camera's latest values replace its earlier ones, and their errors.
    const latest = new Set(
      this.rig.cameras.flatMap(
        (_, at) => past.findLast(({ cameras }) => cameras.some(({ camera }) => camera === at)) ?? [],
      ),
    );
    const errors = probed ? [this.calibration, ...latest].map(({ error }) => poseCovarianceFrom(probed, error)) : [];
    const variance = sum(past.map(({ doubt }) => doubt ** 2)) / 2;
    const own = estimate.covariance.map((value, at) => (at % 7 === 0 && at >= 21 ? value + variance : value));
    return { frame, estimate: { ...estimate, covariance: errors.reduce(addCovariances, own) } };
  }

  /** Of the rig's first values against the `given` ones, and of each camera's first change of each kind. */
  findings(given: Rig): Finding[] {
    const [{ rig, changes }, { period }] = [this, this.calibration];
    const findings = calibrationFindings(given, { rig: rigFrom(rig, -Infinity), period }, String);
    const later = new Map<string, { finding: Finding; count: number }>();
    for (const { from, name, cameras, doubt } of changes.filter(({ isFirst }) => !isFirst))
      for (const { camera, ...state } of cameras) {
        const own = rig.cameras[camera];
        const before = cameraAt(own, own.changes!.findLast((each) => each.from < from)?.from ?? -Infinity);
        const alone = { cameras: [{ ...before, changes: [{ from, ...state }] }] };
        const [finding] = calibrationFindings(alone, { rig: alone, period }, () => name);
        if (doubt > 0) finding.message += ' If it was the other camera, the poses have turned with that one.';
        const key = `${finding.code} ${camera}`;
        later.set(key, { finding: later.get(key)?.finding ?? finding, count: (later.get(key)?.count ?? 0) + 1 });
      }
    for (const { finding, count } of later.values())
      findings.push(
        count > 1 ? { ...finding, message: `${finding.message} It changes ${count} times in all.` } : finding,
      );
    return findings;
  }

  private probe({ time, offsets, motion }: Frame, estimate: FoundEstimate): Probed | undefined {
    const { inliers, matches, worldFromRig } = estimate;
    if (!this.probed.has(inliers)) {
      const from = Math.max(
        ...this.rig.cameras.map(({ changes }) => changes?.findLast((each) => each.from <= time)?.from ?? -Infinity),
      );
      if (!this.probes.has(from))
        this.probes.set(from, new FrameProbe(rigFrom(this.rig, time), this.scale, this.calibration.period));
      this.probed.set(
        inliers,
        this.probes.get(from)!.probe({ time, offsets, motion, worldFromRig }, selectMatches(matches, inliers, 1)),
      );
    }
    return this.probed.get(inliers);
  }
}
