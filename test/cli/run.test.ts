import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scaleRig } from '../../src/geometry/rig.js';
import { distance } from '../../src/geometry/vector.js';
import { formatRigJson } from '../../src/ingest/calibration/rig-json.js';
import { readTrajectoryJson } from '../../src/ingest/trajectories/json.js';
import { readTum } from '../../src/ingest/trajectories/tum.js';
import { fileWith, rig, rigPath } from '../ingest/fixtures.js';
import { commandPath, rigpath } from '../support/command.js';
import { needSignals } from '../support/platform.js';
import { scratchFolder } from '../support/scratch.js';
import { emptyRow, matchesFile, matchesRow, truePose } from './inputs.js';

const OUTPUTS = ['report.html', 'rig-used.json', 'timings.json', 'trajectory.json', 'trajectory.ply', 'trajectory.tum'];
const matches = matchesFile([matchesRow(0), matchesRow(1), emptyRow('gap\u001b[2J\u009b'), matchesRow(3)]);

async function run(...flags) {
  const out = join(scratchFolder(), 'out');
  return { out, ...(await rigpath('run', '--out', out, ...flags)) };
}
const runMatches = (file, ...flags) => run('--rig', rigPath, '--matches', file, ...flags);

describe.concurrent('rigpath run', () => {
  it('writes the path, a summary and JSON logs, the same every time', async () => {
    const { out, status, stdout, stderr } = await runMatches(matches);
    expect(status).toBe(0);
    expect(readdirSync(out).sort()).toEqual(OUTPUTS);
    const poses = readTum(join(out, 'trajectory.tum'));
    expect(poses.map(({ time }) => time)).toEqual([0, 1, 3]);
    for (const { time, worldFromRig } of poses)
      expect(distance(worldFromRig.translation, truePose(time).translation)).toBeLessThan(1e-6);
    expect(stdout).toMatch(
      /3 of 4 localized, 1 lost.*\nLost +1 [a-z-]+ \(gap\\u001b\[2J\\u009b\)\n.*60 points and 30 lines/,
    );
    const logs = stderr.trimEnd().split('\n');
    expect(logs.map((row) => JSON.parse(row)).at(-1)).toMatchObject({ msg: 'finished', frames: { lost: 1 } });

    const again = await runMatches(matches, '--quiet', '--workers', '1');
    expect(again.stderr).not.toContain('finished');
    expect(readFileSync(join(again.out, 'trajectory.json'))).toEqual(readFileSync(join(out, 'trajectory.json')));
  });

  it('takes flags over the config file, and a negative slice', async () => {
    const config = fileWith('{"frames": ":1", "mapScale": 4, "units": "metres"}');
    const scaled = matchesFile([0, 1, 2].map((frame) => matchesRow(frame, 4)));
    const { out } = await runMatches(scaled, '--config', config, '--frames', '-1:');
    const { frames, units, metresPerMapUnit } = readTrajectoryJson(join(out, 'trajectory.json'));
    expect([units, metresPerMapUnit, frames.length, frames[0].time]).toEqual(['metres', 4, 1, 2]);
    expect(distance(frames[0].worldFromRig.translation, truePose(2).translation)).toBeLessThan(1e-6);
  });

  it('says when the matches are not in metres', async () => {
    const scaled = matchesFile([0, 1, 2].map((frame) => matchesRow(frame, 4)));
    expect((await runMatches(scaled)).stderr).toMatch(/give --map-scale 4\b/);
    expect((await runMatches(matches)).stderr).not.toMatch(/--map-scale/);
  });

  it('takes the matches of the chosen cameras, and refuses those of an unknown one', async () => {
    const { out } = await runMatches(matches, '--cameras', 'left');
    const [frame] = readTrajectoryJson(join(out, 'trajectory.json')).frames;
    expect(frame.matches).toEqual({ points: 20, lines: 10 });
    expect(distance(frame.worldFromRig.translation, truePose(0).translation)).toBeLessThan(1e-6);
    const unknown = await runMatches(matchesFile([{ frame: 'a', cameras: { rear: {} } }]), '--cameras', 'left');
    expect([unknown.status, unknown.stderr]).toEqual([2, expect.stringMatching(/no such camera/)]);
  });

  it('warns of a rig.json in millimetres', async () => {
    const inMillimetres = fileWith(formatRigJson(scaleRig(rig, 1000)), 'rig.json');
    const { stderr } = await run('--rig', inMillimetres, '--matches', matches);
    expect(stderr).toMatch(/baseline is 212.1 m, which is implausible.*--rig-unit/);
  });

  it('exits with 3 and still writes the reasons when no frame gets a pose', async () => {
    const { out, status } = await runMatches(matchesFile([emptyRow('a')]));
    expect(status).toBe(3);
    expect(readdirSync(out).sort()).toEqual(OUTPUTS);
    expect(readTrajectoryJson(join(out, 'trajectory.json')).frames[0].reason).toMatch(/^[a-z-]+: ./);
    const inspected = await rigpath('inspect', join(out, 'trajectory.tum'), '--json');
    expect(JSON.parse(inspected.stdout).counts).toEqual({ poses: 0 });
  });

  const lateFault = matchesFile([matchesRow(0), { frame: 'x', cameras: { front: { points: [[1]] } } }]);
  it.each([
    ['no input', [], /--images: there is nothing to work on/],
    ['matches with no rig', ['--matches', matches], /--rig: missing/],
    ['a misspelt flag', ['--rgi', rigPath], /unknown option '--rgi'.*--rig/],
    ['a forgotten value', ['--rig', '--quiet'], /Give a path/],
    ['a bad value', ['--rig', rigPath, '--solver', '4p'], /--solver: found "4p".*"2p1l"/],
    ['no frames', ['--rig', rigPath], /--images|--matches/],
    ['a missing file', ['--rig', 'no\u001b\nrig', '--matches', matches], /no\\u001b\\u000arig: there is no such file/],
    ['a fault in a late row', ['--rig', rigPath, '--matches', lateFault], /row 2, cameras.front.points\[0\]/],
    ['a file as --out', ['--rig', rigPath, '--matches', matches, '--out', matches], /a file stands/],
  ])('exits with 2, one message and no output for %s', async (_, flags, message) => {
    const { out, status, stdout, stderr } = await run('--quiet', ...flags);
    expect([status, stdout, existsSync(out)]).toEqual([2, '', false]);
    expect(stderr).toMatch(/^rigpath: .*\n$/);
    expect(stderr).toMatch(message);
  });

  it('stops on Ctrl-C and leaves only its checkpoint', async () => {
    needSignals();
    const out = join(scratchFolder(), 'out');
    const row = matchesRow(0);
    const points = row.cameras.front.points;
    // No pose fits these, so each frame runs to the limit on iterations.
    const wrong = points.map(([u, v], i) => [u, v, ...points[(i + 1) % points.length].slice(2)]);
    const endless = matchesFile(Array(3000).fill({ frame: 'x', cameras: { front: { points: wrong } } }));
    const child = spawn(process.execPath, [commandPath, 'run', '--rig', rigPath, '--matches', endless, '--out', out]);
    child.stderr.on('data', (text) => String(text).includes('localizing') && !child.killed && child.kill('SIGINT'));
    const [status] = await once(child, 'exit');
    expect([status, readdirSync(out)]).toEqual([130, ['.rigpath-checkpoint']]);
  });
});
