import { expect, it, onTestFinished } from 'vitest';
import { JobStore } from '../../src/service/store.js';
import { describeWithChromium, launchChromium, watchedPage } from '../support/browser.js';
import { isWindows } from '../support/platform.js';
import { dataFolder, SMALL_JOB, startServer } from './http-support.js';

const TOKEN = 'token-of-the-page-test';
// Windows allows no angle brackets in a name.
const NAME = `${isWindows ? '' : '<img src=x onerror=alert(1)>'}&amp;.jsonl`;

describeWithChromium("the service's page", () => {
  it('signs in, submits, opens the report, cancels and deletes, and keeps names as text', async () => {
    const server = await startServer(dataFolder(`day 1/${NAME}`), [], { RIGPATH_TOKEN: TOKEN });
    onTestFinished(() => server.stop());
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const { page, errors, requests } = await watchedPage(browser, { viewport: { width: 640, height: 480 } });
    const press = (name) => page.getByRole('button', { name, exact: true }).first().click();

    await page.goto(server.url);
    await page.getByLabel('Token').fill(TOKEN);
    await press('Sign in');
    for (const name of ['Browse for rig', 'rig.json', 'Browse for matches', 'day 1/', NAME]) await press(name);
    await page.getByText('Settings').click();
    await page.getByLabel('Frames').fill('some');
    await press('Submit');
    await page.locator('#field-frames[aria-invalid=true]').waitFor();
    await page.getByLabel('Frames').fill('0:3');
    await press('Submit');
    await page.getByText('3 of 3 frames have a pose').waitFor();
    expect(await page.locator('#jobs strong').textContent()).toBe(`day 1/${NAME}`);
    expect(await page.locator('img').count()).toBe(0);

    const [report] = await Promise.all([
      page.context().waitForEvent('page'),
      page.getByText('Open the report').click(),
    ]);
    report.on('pageerror', (error) => errors.push(error.message));
    await report.locator('#summary > *').first().waitFor();
    const drawsIn3d = () => [...document.querySelectorAll('canvas')].some((canvas) => !canvas.getContext('2d'));
    expect(await report.evaluate(drawsIn3d)).toBe(true);
    expect(await report.evaluate(() => window.origin)).toBe('null');
    await report.close();

    page.on('dialog', (dialog) => dialog.accept());
    await press('Delete');
    await page.getByText('No jobs here yet.').waitFor();
    // Stored behind the queue's back, this job cannot finish before the click.
    await new JobStore(server.state).create(SMALL_JOB);
    await press('Cancel');
    await page.locator('.state.cancelled').waitFor();

    expect(errors.filter((text) => !/status of 40[01]/.test(text))).toEqual([]);
    expect(requests.filter((url) => !url.startsWith(server.url) || url.includes(TOKEN))).toEqual([]);
    expect(await server.stop('SIGINT')).toBe(isWindows ? null : 0);
    expect(server.output.stderr).toContain('job accepted');
    expect(server.output.stderr).not.toContain(TOKEN);
  }, 120_000);
});
