import type { ReportData } from '../src/export/report/data.js';
import { CONTROL_STATUSES, controlText, errorText } from '../src/results/control-text.js';
import { counted, whole } from '../src/results/figures.js';
import type { Finding } from '../src/results/trajectory.js';
import { byId, element } from './dom.js';
import { lostStretches, type LostStretch, type ShownFrame } from './frames.js';
import { leadOf } from './lead.js';

/** The table of lost frames grows by this many rows at a time. */
const PAGE_ROWS = 100;

const FINDING_TITLES: Record<Finding['code'], string> = {
  'rig-mismatch': 'The cameras are not where the rig says',
  'lens-mismatch': "A lens is not the calibration's",
  'out-of-step': "A frame's images were not taken together",
  'fixed-pattern': 'Part of the image moves with the camera',
  'map-mismatch': 'These are not the images that the map was built from',
  'gps-mismatch': 'The fixes are on another clock or datum, or of another drive',
  'control-mismatch': 'Control points are not where the images put them',
  'imu-mismatch': 'The IMU has other axes, units or times, or is of another recording',
};

export function showSummary(data: ReportData): void {
  for (const { name, value, note, isTrouble } of leadOf(data)) {
    const parts = [element('dt', '', name), element('dd', '', value), element('dd', 'quiet', note)];
    byId('summary').append(element('div', isTrouble ? 'trouble' : '', ...parts));
  }
  for (const warning of data.warnings) byId('warnings').append(element('li', '', warning));
}

export function showFindings({ findings }: ReportData): void {
  for (const { code, cameras, message } of findings) {
    const heading = element('h2', '', FINDING_TITLES[code], element('span', '', [code, ...cameras].join(' · ')));
    byId('findings').append(element('article', '', heading, element('p', '', message)));
  }
}

const row = (tag: 'th' | 'td', ...cells: (Node | string)[]): HTMLElement =>
  element('tr', '', ...cells.map((cell) => element(tag, '', cell)));

export function showControl({ control, metresPerMapUnit }: ReportData): void {
  if (!control) return byId('control-panel').remove();
  const rows = control.map(({ name, status, marks, residual, errorLeftOut }) =>
    row(
      'td',
      name,
      whole(marks),
      ...[residual, errorLeftOut].map((error) => errorText(error, metresPerMapUnit)),
      CONTROL_STATUSES[status],
    ),
  );
  byId('control-note').append(controlText(control, metresPerMapUnit));
  byId('control').append(row('th', 'Point', 'Marks', 'Residual (x, y, z)', 'Error when left out', 'Status'), ...rows);
}

export function showLostFrames(frames: readonly ShownFrame[], choose: (at: number) => void): void {
  const stretches = lostStretches(frames);
  if (!stretches.length) return byId('lost').append('No frame was lost.');
  const lostRow = ({ first, count }: LostStretch): HTMLElement => {
    const button = element('button', '', first.name);
    button.onclick = () => choose(first.index);
    const matches = `${first.matches.points} points, ${first.matches.lines} lines`;
    return row('td', button, whole(count), (first.time - frames[0].time).toFixed(2), matches, first.reason ?? '');
  };
  const counts = new Map<string, number>();
  for (const { code, count } of stretches) counts.set(code, (counts.get(code) ?? 0) + count);
  byId('lost-counts').append([...counts].map(([code, count]) => `${whole(count)} ${code}`).join(' · '));

  const table = element('table', '', row('th', 'First frame', 'Frames', 'Time (s)', 'Its matches', 'Its reason'));
  const more = element('button');
  let shown = 0;
  const extend = (): void => {
    table.append(...stretches.slice(shown, (shown += PAGE_ROWS)).map(lostRow));
    more.textContent = `Show more (${counted(stretches.length - shown, 'row')} left)`;
    if (shown >= stretches.length) more.remove();
  };
  more.onclick = extend;
  byId('lost').append(table, more);
  extend();
}

/** One row for each leaf, named by its dotted path. */
export function showValues(table: HTMLElement, value: unknown, path: string[] = []): void {
  const isBranch = (item: unknown): item is object => typeof item === 'object' && item !== null;
  if (isBranch(value) && !(Array.isArray(value) && !value.some(isBranch)))
    return Object.entries(value).forEach(([key, inner]) => showValues(table, inner, [...path, key]));
  const text = Array.isArray(value) ? value.join(', ') : String(value);
  table.append(element('tr', '', element('th', '', path.join('.')), element('td', '', text)));
}
