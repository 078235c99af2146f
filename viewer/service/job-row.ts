import { element } from '../dom.js';
import { button } from './api.js';
import { useMapOf } from './job-form.js';

/** What the page uses of a job; /openapi.json has the whole. */
export interface Job {
  id: string;
  state: string;
  request: Record<string, unknown>;
  createdAt: string;
  progress: { stage: string; done: number; total: number } | null;
  warnings: string[];
  summary: {
    frames?: { total: number; lost: number };
    map?: { counts: Record<string, number>; notes: string[] };
    findings?: { code: string; message: string }[];
    files: string[];
    seconds: number;
  } | null;
  error: string | null;
}

const REPORT = 'report.html';
const MAP = 'map.rigmap';

function fileLink({ id }: Job, name: string): HTMLElement {
  const href = `/jobs/${id}/files/${name.split('/').map(encodeURIComponent).join('/')}`;
  return name === REPORT
    ? Object.assign(element('a', '', element('b', '', 'Open the report')), { href, target: '_blank', rel: 'noopener' })
    : Object.assign(element('a', 'quiet', name), { href, download: name.split('/').pop() });
}

function outcomeOf({ frames, map, seconds }: NonNullable<Job['summary']>): HTMLElement[] {
  const time = `in ${seconds.toFixed(1)} s.`;
  if (frames) {
    const outcome = `${frames.total - frames.lost} of ${frames.total} frames have a pose, ${time}`;
    return [element('p', frames.lost > 0 ? 'warning' : '', outcome)];
  }
  const { counts, notes } = map!;
  const landmarks = `${counts.pointLandmarks} points and ${counts.lineLandmarks} lines`;
  return [
    element('p', '', `${landmarks} from ${counts.preparedImages} of ${counts.images} images, ${time}`),
    element('p', 'quiet', notes.join(' ')),
  ];
}

function details(job: Job): HTMLElement[] {
  const { state, progress, summary, error, warnings } = job;
  const parts: HTMLElement[] = [];
  if (state === 'running') {
    const bar = element('progress');
    if (progress?.total) bar.value = progress.done / progress.total;
    const counted = progress?.total ? `: ${progress.done} of ${progress.total}` : '';
    parts.push(bar, element('p', 'quiet', `${progress?.stage ?? 'starting'}${counted}`));
  }
  if (summary) {
    const { findings = [], files } = summary;
    const names = [...files].sort((a, b) => Number(b === REPORT) - Number(a === REPORT));
    for (const { code, message } of findings) parts.push(element('p', 'bad', element('b', '', code), `: ${message}`));
    const actions = files.includes(MAP) ? [button('Use this map', () => useMapOf(job.id))] : [];
    parts.push(...outcomeOf(summary), element('p', 'line', ...names.map((name) => fileLink(job, name)), ...actions));
  }
  return [...parts, element('p', 'bad', error ?? ''), ...warnings.map((text) => element('p', 'warning', text))];
}

/** A job in the list. Only what has changed is redrawn, so that a click or the focus is not lost. */
export class JobRow {
  readonly node = element('li');
  private readonly body = element('div');
  private state = '';
  private shown = '';

  constructor(private readonly act: (path: string, method: string) => void) {}

  show(job: Job): void {
    if (job.state !== this.state) this.node.replaceChildren(...this.heading(job), this.body);
    const text = JSON.stringify(job);
    if (text !== this.shown) this.body.replaceChildren(...details(job));
    [this.state, this.shown] = [job.state, text];
  }

  private heading({ id, state, request, createdAt }: Job): HTMLElement[] {
    const subject = String(
      request.kind === 'map' ? (request.points ?? request.images) : (request.images ?? request.matches ?? id),
    );
    const title = Array.isArray(request.maps)
      ? `Merge of ${request.maps.length} maps`
      : request.kind === 'map'
        ? `Map of ${subject}`
        : subject;
    const action =
      state === 'queued' || state === 'running'
        ? button('Cancel', () => this.act(`/jobs/${id}/cancel`, 'POST'))
        : button(
            'Delete',
            () => confirm(`Delete the job on ${subject}, with its results?`) && this.act(`/jobs/${id}`, 'DELETE'),
          );
    const options = Object.entries(request).map(
      ([name, value]) => `${name} ${typeof value === 'string' ? value : JSON.stringify(value)}`,
    );
    return [
      element('div', 'line', element('span', `state ${state}`, state), element('strong', '', title), action),
      element('p', 'quiet', [new Date(createdAt).toLocaleString(), `id ${id}`, ...options].join(' · ')),
    ];
  }
}
