import type { ReportData } from '../src/export/report/data.js';
import { metresPerUnit, speedUnit, unscaledUnit } from '../src/results/figures.js';
import { Chart, type Marks, type Series } from './chart.js';
import { byId, element, swatch } from './dom.js';
import type { ShownFrame } from './frames.js';
import { TimeAxis } from './time-axis.js';
import { bytesOf, COLOURS } from './values.js';

/** A click takes in the frames within this many pixels. */
const REACH = 2;
/** The wheel's travel, in pixels, that doubles the span. */
const WHEEL_DOUBLING = 150;

/** The frame that a click means. Where many lie under it, that is a lost one, or else the one farthest from their mean. */
function frameUnder({ series }: Chart, frames: readonly ShownFrame[], [first, middle, last]: number[]): number {
  if (last - first <= 2 * REACH) return middle;
  const under = frames.slice(first, last + 1);
  const lost = under.find(({ status }) => status === 'lost');
  if (lost) return lost.index;
  const values = series[0].values.subarray(first, last + 1);
  const mean = values.reduce((a, b) => a + b) / values.length;
  const offsets = values.map((value) => Math.abs(value - mean));
  return first + offsets.reduce((best, offset, at) => (offset > offsets[best] ? at : best), 0);
}

/** Returns the function that moves every chart's cursor. */
export function showCharts(
  data: ReportData,
  frames: readonly ShownFrame[],
  choose: (at: number) => void,
): (at: number) => void {
  const valuesOf = (of: (frame: ShownFrame) => number | undefined): Float32Array =>
    new Float32Array(frames.map((frame) => of(frame) ?? NaN));
  const single = (name: string, of: (frame: ShownFrame) => number | undefined): Series[] => [
    { name, colour: COLOURS.localized, values: valuesOf(of) },
  ];
  const inliers = (name: 'points' | 'lines'): Series => ({
    name,
    colour: COLOURS[name],
    values: valuesOf((frame) => frame.pose && frame.inliers[name]),
  });
  const metres = metresPerUnit(data);
  const [factor, unit] = metres ? [1000 * metres, 'mm'] : [1, unscaledUnit(data)];
  const plans: Record<string, Series[]> = {
    Inliers: [inliers('points'), inliers('lines')],
    'Reprojection error': single('px', (frame) => frame.reprojectionError),
    'Position uncertainty': single(unit, ({ positionSigma }) => positionSigma && positionSigma * factor),
    'Rotation uncertainty': single('degrees', (frame) => frame.rotationSigma),
  };
  const ownCount = Object.keys(plans).length;
  if (data.imu) {
    const sizes = new Float32Array(bytesOf(data.imu.sizes));
    const titles = { Speed: speedUnit(data), 'Gyroscope bias': '°/s', 'Accelerometer bias': 'm/s²' };
    for (const [at, [title, name]] of Object.entries(titles).entries())
      plans[title] = single(name, ({ index }) => sizes[3 * index + at]);
  }
  // With no map, odometry is the rule and nothing to mark.
  const marked = (['odometry', 'lost'] as const).filter(
    (status) => data.summary.counts[status] > 0 && (data.hasMap || status === 'lost'),
  );
  const marks = marked.map((status): Marks => ({
    colour: COLOURS[status],
    values: valuesOf((frame) => Number(frame.status === status)),
  }));

  const axis = new TimeAxis(frames);
  const charts = Object.entries(plans).map(([title, series]) => new Chart(title, series, marks, axis));
  const drawAll = (): void => charts.forEach((chart) => chart.draw());
  for (const chart of charts) {
    const { canvas } = chart;
    canvas.onpointerdown = canvas.onpointermove = ({ buttons, offsetX }) => {
      if (!(buttons & 1)) return;
      const shares = [-REACH, 0, REACH].map((aside) => Math.min(Math.max(chart.shareAt(offsetX + aside), 0), 1));
      choose(
        frameUnder(
          chart,
          frames,
          shares.map((share) => axis.frameAt(share)),
        ),
      );
    };
    canvas.onwheel = (event) => {
      if (!axis.zoom(2 ** (event.deltaY / WHEEL_DOUBLING), chart.shareAt(event.offsetX))) return;
      event.preventDefault();
      drawAll();
    };
    canvas.ondblclick = () => axis.zoom(Infinity, 0) && drawAll();
  }
  const keys = marked.map((status) => element('span', 'area', swatch(COLOURS[status]), status));
  const hint = element('span', 'quiet', 'Scroll to zoom · double-click for all');
  const nodes = charts.map(({ node }) => node);
  byId('imu-charts').append(...nodes.slice(ownCount));
  byId('charts').append(...nodes.slice(0, ownCount), element('div', 'legend', ...keys, hint));
  return (at) => {
    if (axis.reveal(at)) drawAll();
    for (const chart of charts) chart.show(at);
  };
}
