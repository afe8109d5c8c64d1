import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { PNG } from "pngjs";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { writeNight } from "../../night/index.js";
import { image, Scratch, writeLongSequence } from "../../support/index.js";
import { CHROMIUM, launchChromium, NO_CHROMIUM } from "./browser.js";
import { startViewer } from "./viewer.js";

const MARKUP = "<img src=x onerror=alert(1)>";
const skipped = !CHROMIUM && process.env.CI !== "true";
if (skipped) process.stderr.write(`The viewer's page is not tested. ${NO_CHROMIUM}\n`);

const eventually = <T>(probe: () => T) => expect.poll(probe, { timeout: 30_000 });

/** The red, green and blue levels that occur in part of the page. */
async function levels(page: Page, clip?: { x: number; y: number; width: number; height: number }) {
  const { data } = PNG.sync.read(await page.screenshot({ clip }));
  return [0, 1, 2].map((channel) => [...new Set(data.filter((_, at) => at % 4 === channel))].sort((a, b) => a - b));
}

describe.skipIf(skipped)("the viewer's page", () => {
  let browser: Browser;
  beforeAll(async () => void (browser = await launchChromium()), 60_000);
  afterAll(() => browser?.close(), 60_000);

  /** The test fails if the page throws, breaks its content policy or asks anyone else for anything. */
  async function open(url: string, options: BrowserContextOptions = {}) {
    const page = await browser.newPage({ viewport: { width: 1000, height: 700 }, ...options });
    const [faults, requests]: [string[], string[]] = [[], []];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => /Policy|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => (request.url().startsWith(url) ? requests : faults).push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return { page, requests, text: (selector: string) => eventually(() => page.textContent(selector)) };
  }

  test("follows a night, in red if asked, and tells when the daemon has gone", async () => {
    const scratch = new Scratch();
    writeNight(scratch.folder, { lights: 4, calibration: 0, clouded: [2] });
    const { daemon, url } = await startViewer(scratch);
    const { page, requests, text } = await open(url);
    const pictures = () => requests.filter((request) => request.includes("picture")).length;
    await text("#status").toBe("Connected");
    expect(await page.isVisible("#empty")).toBe(true);

    await daemon.ask("start_ls");
    await daemon.ask("livestack lights/light_0001.fit");
    await text("#stacked").toBe("1");
    await eventually(
      async () => (await levels(page, { x: 200, y: 250, width: 200, height: 200 }))[1]!.length,
    ).toBeGreaterThan(50);
    const before = pictures();
    for (const name of ["lights/light_0002", "lights/light_0003", MARKUP, "lights/light_0004"]) {
      await daemon.ask(`livestack "${name}.fit"`);
    }
    await text("#stacked").toBe("3");
    await text("#status").toBe("Live");
    await text("#frame").toMatch(/^Frame 5 .*light_0004\.fit$/);
    await text("#fwhm-value").toMatch(/^\d\.\d\d px$/);
    await text("#medians").toMatch(/^median [\d.]+ · [\d.]+ · [\d.]+$/);
    await eventually(pictures).toBeGreaterThan(before);
    expect(await page.locator("#skipped span").allTextContents()).toEqual([`${MARKUP}.fit`, "light_0003.fit"]);
    await text("#skipped li:last-child p").toContain("stars");
    await page.hover("#stars", { position: { x: 5, y: 30 } });
    await text("#frame").toContain("light_0001.fit");

    await page.click("#night");
    await page.reload();
    await text("#skipped-count").toBe("2");
    await eventually(
      async () => (await levels(page, { x: 200, y: 250, width: 200, height: 200 }))[0]!.length,
    ).toBeGreaterThan(50);
    expect((await levels(page)).slice(1)).toEqual([[0], [0]]);

    await daemon.ask("stop_ls");
    await text("#status").toBe("Stopped");
    await daemon.finish();
    await text("#status").toBe("Offline");
  });

  test("shows real pixels when zoomed in, and pans by mouse and keys", async () => {
    const scratch = new Scratch();
    const chequer = (x: number, y: number) => ((x + y) % 2 ? 200 : 100);
    scratch.writeFits("a.fit", image(chequer, { width: 2000, height: 1000, bits: 8, cards: { OBJECT: MARKUP } }));
    const { daemon, url } = await startViewer(scratch);
    await daemon.ask("load a");
    const { page, requests, text } = await open(url);
    await text("#title").toBe(MARKUP);
    await page.click("text=Linear");
    for (const key of "1++++") await page.keyboard.press(key);
    await text("#actual").toBe("400%");
    await eventually(async () => (await levels(page, { x: 300, y: 300, width: 40, height: 40 }))[0]).toEqual([
      100, 200,
    ]);

    const region = () =>
      new URL(
        requests.findLast((request) => request.includes(".png"))!,
        url,
      ).searchParams.get("region");
    const left = () => Number(region()!.split(",")[0]);
    // The zoom levels on the way show the same pixels, from wider regions.
    const { width } = (await page.locator("#picture").boundingBox())!;
    await eventually(() => Number(region()?.split(",")[2])).toBeLessThanOrEqual(width / 4 + 2);
    const start = left();
    await page.keyboard.press("ArrowRight");
    await eventually(() => Math.abs(left() - start - 15)).toBeLessThanOrEqual(1);
    await page.mouse.move(100, 300);
    await page.mouse.down();
    await page.mouse.move(500, 300);
    await page.mouse.up();
    await eventually(() => Math.abs(left() - start + 85)).toBeLessThanOrEqual(1);
    await page.mouse.wheel(0, 5000);
    await text("#actual").toBe("32%");
  });

  test("fits a dense phone, and zooms with a pinch", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(9, { width: 2340, height: 100, cards: { OBJECT: "W".repeat(60) } }));
    const { daemon, url } = await startViewer(scratch);
    await daemon.ask("load a");
    const phone = { viewport: { width: 390, height: 800 }, deviceScaleFactor: 3, isMobile: true, hasTouch: true };
    const { page, requests, text } = await open(url, phone);
    await eventually(() => requests.join()).toContain("size=1170");
    expect(await page.getAttribute("#picture", "width")).toBe("1170");
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(390);

    const devtools = await page.context().newCDPSession(page);
    const fingers = (apart: number) => [-1, 1].map((side, id) => ({ id, x: 195 + (side * apart) / 2, y: 200 }));
    await devtools.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: fingers(100) });
    await devtools.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: fingers(300) });
    await text("#actual").toBe("150%");
  });

  test("shows a batch job's progress until it is cancelled", async () => {
    const scratch = new Scratch();
    writeLongSequence(scratch);
    const { daemon, url } = await startViewer(scratch);
    const { page, text } = await open(url);
    await daemon.send("setcpu 1", "stack long_ rej 3 3");
    await text("#command").toMatch(/^stack \d+%$/);
    expect(await page.isVisible("#progress")).toBe(true);
    await daemon.send("cancel");
    await text("#command").toBe("Idle");
    expect(await page.isVisible("#progress")).toBe(false);
  });
});
