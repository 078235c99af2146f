import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import sharp from 'sharp';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { Report } from '../../src/export/report/report.js';
import { add } from '../../src/geometry/vector.js';
import { median } from '../../src/numeric/statistics.js';
import { describeWithChromium, launchChromium, watchedPage } from '../support/browser.js';
import { FAR, htmlOf, MARKUP, reportOf, rig, trajectoryOf } from './sample.js';

const TIMEOUT = 90_000;

function withoutWebGl() {
  const { getContext } = HTMLCanvasElement.prototype;
  HTMLCanvasElement.prototype.getContext = function (kind) {
    return kind === '2d' ? getContext.call(this, kind) : null;
  };
}

describeWithChromium('report.html', () => {
  let browser, folder;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'report-'));
    browser = await launchChromium();
  }, TIMEOUT);
  afterAll(async () => {
    await browser.close();
    rmSync(folder, { recursive: true });
  }, TIMEOUT);

  async function open(html, before = () => {}) {
    const file = join(folder, 'report.html');
    writeFileSync(file, html);
    const { page, errors, requests } = await watchedPage(browser, { viewport: { width: 1000, height: 700 } });
    await page.addInitScript(before);
    await page.goto(pathToFileURL(file).href);
    const finish = async () => {
      expect({ errors, requests }).toEqual({ errors: [], requests: [pathToFileURL(file).href] });
      await page.close();
    };
    return { page, finish };
  }

  async function pixelsOf(page, selector) {
    await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
    const url = await page.$eval(selector, (canvas) => canvas.toDataURL());
    return sharp(Buffer.from(url.split(',')[1], 'base64'))
      .ensureAlpha()
      .raw()
      .toBuffer();
  }
  const countOf = (pixels, rgb) => {
    let count = 0;
    for (let at = 0; at < pixels.length; at += 4) if (Math.abs(pixels.readUIntBE(at, 3) - rgb) <= 1) count++;
    return count;
  };

  it('draws, answers its controls and keeps names as text', { timeout: TIMEOUT }, async () => {
    const trajectory = trajectoryOf(30, (k) => (k === 10 ? 'lost' : k > 20 ? 'odometry' : 'localized'));
    const jpeg = await sharp({ create: { width: 64, height: 48, channels: 3, background: 'white' } })
      .jpeg()
      .toBuffer();
    const overlays = [{ name: MARKUP, poses: trajectory.frames.slice(0, 3) }];
    const findings = [{ code: 'fixed-pattern', cameras: [MARKUP], message: MARKUP }];
    const { page, finish } = await open(htmlOf(reportOf(trajectory, jpeg), { ...trajectory, findings }, { overlays }));
    for (const id of ['findings', 'frame', 'pictures', 'lost', 'warnings', 'settings', 'inputs', 'layers'])
      expect(await page.textContent(`#${id}`)).toContain(MARKUP);
    expect(await page.locator('img').count()).toBe(0);

    const angled = await pixelsOf(page, '#scene canvas');
    for (const pathColour of [0xffd23f, 0xc792ff]) expect(countOf(angled, pathColour)).toBeGreaterThan(50);
    const scene = await page.locator('#scene').boundingBox();
    await page.mouse.move(scene.x + 250, scene.y + 60);
    await page.mouse.wheel(0, -300);
    const zoomed = await pixelsOf(page, '#scene canvas');
    await page.mouse.down();
    await page.mouse.move(scene.x + 310, scene.y + 80);
    await page.mouse.up();
    const turned = await pixelsOf(page, '#scene canvas');
    expect([zoomed.equals(angled), turned.equals(zoomed)]).toEqual([false, false]);
    await page.click('#top-view');
    const top = await pixelsOf(page, '#scene canvas');
    expect(countOf(top, 0xffd23f)).toBeGreaterThan(50);
    expect(top.equals(turned)).toBe(false);

    await page.locator('#slider').fill('5');
    await page.keyboard.press('ArrowRight');
    expect(await page.textContent('#frame')).toContain('7 of 30');
    expect((await pixelsOf(page, '#scene canvas')).equals(top)).toBe(false);
    expect(countOf(await pixelsOf(page, '#pictures canvas'), 0xffffff)).toBeGreaterThan(10_000);
    await page.click('#lost button');
    expect(await page.textContent('#frame')).toContain('11 of 30 · lost');

    const file = (name, text) => ({ name, mimeType: 'text/plain', buffer: Buffer.from(text) });
    await page.setInputFiles('#path-file', [file('other.json', JSON.stringify(trajectory)), file('bad.tum', '1 2')]);
    await expect.poll(() => page.textContent('#path-error'), { timeout: 20_000 }).toContain('bad.tum: line 1');
    expect(await page.textContent('#layers')).toContain('other.json');
    await finish();
  });

  it('shows one lost frame and one spike among 50,000, and goes to each', { timeout: TIMEOUT }, async () => {
    const trajectory = trajectoryOf(50_000, (k) =>
      k === 12_345 || (k > 45_000 && k % 20 === 0) ? 'lost' : 'odometry',
    );
    trajectory.frames[33_333].reprojectionError = 40;
    const { page, finish } = await open(htmlOf(new Report(rig), trajectory, { hasMap: false }), withoutWebGl);
    const selector = '#charts figure:nth-child(2) canvas';
    const box = await page.locator(selector).boundingBox();
    const width = await page.$eval(selector, (canvas) => canvas.width);
    const pixels = await pixelsOf(page, selector);
    /** The first column that has this colour, in the rows up to `rows`. */
    const columnOf = (rgb, rows = Infinity) => {
      const columns = [];
      for (let at = 0; at < Math.min(pixels.length / 4, rows * width); at++)
        if (pixels.readUIntBE(4 * at, 3) === rgb && pixels[4 * at + 3] === 255) columns.push(at % width);
      return Math.min(...columns);
    };
    expect(columnOf(0xc792ff)).toBe(Infinity);
    await page.mouse.click(box.x + columnOf(0xff6b6b), box.y + 30);
    expect(await page.textContent('#frame')).toContain('12,346 of 50,000 · lost');
    await page.mouse.click(box.x + columnOf(0xffd23f, 5) + 1, box.y + 30);
    expect(await page.textContent('#frame')).toContain('33,334 of 50,000');
    await page.mouse.wheel(0, -300);
    await expect.poll(async () => (await pixelsOf(page, selector)).equals(pixels), { timeout: 20_000 }).toBe(false);

    expect(await page.locator('#lost td button').count()).toBe(100);
    for (let more = 0; more < 2; more++) await page.click('#lost > button');
    expect(await page.locator('#lost button').count()).toBe(250);
    await finish();
  });

  /** The top view of a path alone: its pixels, and the middles of its first and second parts. */
  async function topViewOf(positionOf, more = {}) {
    const trajectory = { ...trajectoryOf(20, (k) => (k < 10 ? 'localized' : 'odometry')), ...more };
    trajectory.frames.forEach((frame, k) => (frame.worldFromRig.translation = positionOf(k)));
    const { page, finish } = await open(htmlOf(new Report(rig), trajectory));
    await page.click('#top-view');
    const pixels = await pixelsOf(page, '#scene canvas');
    const [width, summary] = [
      await page.$eval('#scene canvas', (canvas) => canvas.width),
      await page.textContent('#summary'),
    ];
    await finish();
    const [first, second] = [0xffd23f, 0xc792ff].map((rgb) => {
      const places = [];
      for (let at = 0; at < pixels.length; at += 4) if (pixels.readUIntBE(at, 3) === rgb) places.push(at / 4);
      return { x: median(places.map((at) => at % width)), y: median(places) / width };
    });
    return { pixels, summary, first, second };
  }

  it('draws a path of centimetres far from the origin as it does near it', { timeout: TIMEOUT }, async () => {
    const step = (k) => [k / 64, 0, (k % 3) / 128];
    const [near, far] = [await topViewOf(step), await topViewOf((k) => add(FAR, step(k)))];
    expect(countOf(far.pixels, 0xffd23f)).toBeGreaterThan(50);
    expect(far.pixels.equals(near.pixels)).toBe(true);
  });

  it('shows the origin on the Earth, with north at the top and east to the right', { timeout: TIMEOUT }, async () => {
    const origin = { latitude: -33.8567844, longitude: 151.2152967, altitude: 4.5 };
    const { summary, first, second } = await topViewOf((k) => [k, 2 * k, 0], { origin });
    expect(summary).toContain('33.8567844° S, 151.2152967° E');
    expect(second.x - first.x).toBeGreaterThan(20);
    expect((first.y - second.y) / (second.x - first.x)).toBeCloseTo(2, 0);
  });

  it('opens when every frame is lost', { timeout: TIMEOUT }, async () => {
    const trajectory = trajectoryOf(1, () => 'lost');
    const { page, finish } = await open(htmlOf(reportOf(trajectory), trajectory));
    expect(countOf(await pixelsOf(page, '#scene canvas'), 0xffd23f)).toBe(0);
    expect(await page.textContent('#summary')).toContain('0 of 1');
    await finish();
  });

  it('works without WebGL', { timeout: TIMEOUT }, async () => {
    const trajectory = trajectoryOf(5);
    const { page, finish } = await open(htmlOf(reportOf(trajectory), trajectory), withoutWebGl);
    expect(await page.textContent('#scene')).toContain('needs WebGL');
    await page.locator('#slider').fill('4');
    expect(await page.textContent('#frame')).toContain('5 of 5');
    await finish();
  });
});
