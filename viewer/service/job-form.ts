import { byId, element } from '../dom.js';
import { ask, button, type Refusal } from './api.js';
import { pickPath, type PathKind } from './picker.js';

type JobKind = 'run' | 'map';

interface Field {
  name: string;
  label: string;
  hint?: string;
  path?: PathKind;
  /** The one kind of job that takes it. */
  only?: JobKind;
  isSwitch?: boolean;
  /** The first is the default, which is not sent, so that a config file can set another. */
  choices?: string[];
  /** Any of these may be chosen. */
  ticks?: string[];
  parse?: (text: string) => unknown;
}

const EXPORTS = ['kitti', 'csv', 'obj', 'colmap', 'geojson', 'gpx', 'nerfstudio', 'mcap', 'imu'];

const numberOrText = (text: string): number | string => (text && Number.isFinite(Number(text)) ? Number(text) : text);
const list = (text: string): string[] => text.split(',').map((name) => name.trim());
const numbers = (text: string): unknown[] => list(text).map(numberOrText);

/** Under the id of the element that holds them. */
const FIELDS: Record<string, Field[]> = {
  inputs: [
    { name: 'rig', label: 'Rig', hint: 'a calibration, a bag, or none', path: 'either' },
    { name: 'images', label: 'Images', hint: 'frames, videos or a bag', path: 'either' },
    { name: 'masks', label: 'Masks', hint: 'black pixels are ignored', path: 'folder' },
    { name: 'map', label: 'Map', hint: 'a prepared .rigmap', path: 'file', only: 'run' },
    { name: 'mapJob', label: 'Map of job', hint: 'the id of a job that made one', only: 'run', parse: String },
    { name: 'matches', label: 'Matches', hint: 'your own 2D-3D matches', path: 'file', only: 'run' },
    { name: 'gps', label: 'GPS', hint: 'CSV, GPX, a bag, or exif', path: 'either', only: 'run' },
    { name: 'imu', label: 'IMU', hint: "CSV, a bag, or a GoPro's video", path: 'either', only: 'run' },
    { name: 'control', label: 'Control', hint: 'ground control points', path: 'file', only: 'run' },
    { name: 'saveMap', label: 'Save map', hint: 'a new one, or the given one grown', isSwitch: true, only: 'run' },
    { name: 'poses', label: 'Poses', hint: "the rig's trajectory", path: 'file', only: 'map' },
    { name: 'refinePoses', label: 'Refine', hint: 'adjust rough poses first', isSwitch: true, only: 'map' },
  ],
  'map-files': [
    { name: 'points', label: 'Points', hint: 'NVM, COLMAP or NeRF', path: 'either' },
    { name: 'lines', label: 'Lines', hint: 'from Line3D++', path: 'file' },
    { name: 'mapImages', label: 'Map images', hint: "the map's own images", path: 'folder' },
  ],
  settings: [
    { name: 'config', label: 'Config', hint: 'settings as JSON', path: 'file' },
    { name: 'solver', label: 'Solver', choices: ['default', 'hybrid', '2p1l', '1p2l', '3p', '3l'], only: 'run' },
    { name: 'use', label: 'Features', choices: ['default', 'both', 'points', 'lines'] },
    { name: 'units', label: 'Units', choices: ['default', 'map', 'metres'], only: 'run' },
    { name: 'mapScale', label: 'Map scale', hint: 'metres per map unit, or auto', parse: numberOrText },
    { name: 'frames', label: 'Frames', hint: 'START:STOP:STEP' },
    { name: 'rectified', label: 'Rectified', hint: 'the images are the rectified ones', isSwitch: true },
    { name: 'poseOf', label: 'Pose of', hint: 'a camera, imu or a tf frame', parse: String, only: 'run' },
    { name: 'gpsTopic', label: 'GPS topic', hint: "of a recording's several", parse: String, only: 'run' },
    { name: 'gpsAntenna', label: 'Antenna', hint: 'x, y, z on the rig, in metres', parse: numbers, only: 'run' },
    {
      name: 'gpsClockOffset',
      label: 'GPS clock',
      hint: "seconds to add to the fixes' times",
      parse: numberOrText,
      only: 'run',
    },
    { name: 'imuTopic', label: 'IMU topic', hint: "of a recording's several", parse: String, only: 'run' },
    { name: 'imuNoise', label: 'IMU noise', hint: "Kalibr's imu.yaml", path: 'file', only: 'run' },
    { name: 'export', label: 'Export', ticks: EXPORTS, parse: list, only: 'run' },
    { name: 'seed', label: 'Seed', hint: '1', parse: numberOrText },
  ],
};
const ALL_FIELDS = Object.values(FIELDS).flat();

const controlOf = ({ name }: Pick<Field, 'name'>): HTMLInputElement => byId(`field-${name}`);

const kindControl = (): HTMLSelectElement => byId('kind');

/** A checkbox for each name. Its value is the ticked ones, between commas. */
function tickList(label: string, names: string[]): HTMLElement & { value: string } {
  const boxes = names.map((value) => Object.assign(element('input'), { type: 'checkbox', value }));
  const labels = boxes.map((box) => element('label', '', box, box.value));
  const group = Object.assign(element('span', 'line ticks', ...labels), { role: 'group', ariaLabel: label, value: '' });
  group.onchange = () => (group.value = boxes.flatMap(({ checked, value }) => (checked ? value : [])).join());
  return group;
}

function rowOf({ name, label, hint = '', path, choices, ticks, only, isSwitch }: Field): HTMLElement {
  const control = ticks
    ? tickList(label, ticks)
    : choices
      ? element('select', '', ...choices.map((choice, index) => new Option(choice, index === 0 ? '' : choice)))
      : Object.assign(element('input'), { placeholder: hint, spellcheck: false, type: isSwitch ? 'checkbox' : 'text' });
  control.id = `field-${name}`;
  const shown = isSwitch ? element('span', 'line quiet', control, hint) : control;
  const row = element('div', 'row', Object.assign(element('label', '', label), { htmlFor: control.id }), shown);
  if (only) row.dataset.kind = only;
  if (path) {
    const browse = button('Browse', () => pickPath(label, path, (picked) => (control.value = picked)));
    browse.ariaLabel = `Browse for ${label.toLowerCase()}`;
    row.append(browse);
  }
  return row;
}

function showRefusal(refusal?: Refusal): void {
  byId('submit-error').textContent = refusal?.message ?? '';
  for (const field of ALL_FIELDS) {
    const isAtFault = refusal?.field?.split(/[.[]/)[0] === field.name;
    controlOf(field).ariaInvalid = String(isAtFault);
    if (isAtFault) controlOf(field).closest('details')?.setAttribute('open', '');
  }
}

function showKind(): void {
  const kind = kindControl().value;
  for (const part of document.querySelectorAll<HTMLElement>('[data-kind]')) part.hidden = part.dataset.kind !== kind;
  showRefusal();
}

/** Turns the form to a run in this job's map. */
export function useMapOf(id: string): void {
  kindControl().value = 'run';
  showKind();
  for (const name of ['map', 'matches', 'points', 'lines', 'mapImages']) controlOf({ name }).value = '';
  const control = controlOf({ name: 'mapJob' });
  control.value = id;
  control.focus();
}

function requestOf(kind: string): Record<string, unknown> {
  const options = ALL_FIELDS.filter(({ only = kind }) => only === kind).flatMap((field) => {
    const { value, checked } = controlOf(field);
    if (field.isSwitch) return checked ? [[field.name, true]] : [];
    return value.trim() === '' ? [] : [[field.name, field.parse?.(value.trim()) ?? value]];
  });
  return { ...(kind === 'map' && { kind }), ...Object.fromEntries(options) };
}

export function setUpJobForm(onSubmitted: () => void): void {
  for (const [id, fields] of Object.entries(FIELDS)) byId(id).append(...fields.map(rowOf));
  kindControl().onchange = showKind;
  showKind();
  const submit = byId<HTMLButtonElement>('submit');
  byId('new-job').onsubmit = async (event) => {
    event.preventDefault();
    submit.disabled = true;
    try {
      const body = JSON.stringify(requestOf(kindControl().value));
      await ask('/jobs', { method: 'POST', headers: { 'content-type': 'application/json' }, body });
      showRefusal();
      onSubmitted();
    } catch (error) {
      showRefusal(error as Refusal);
    }
    submit.disabled = false;
  };
}
