import { readFileSync, renameSync } from "node:fs";
import type { Browser, BrowserContextOptions } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { shot, writeShots } from "../../pipelines/live/night.js";
import { image, Scratch, writeLongSequence } from "../../support/index.js";
import { CHROMIUM, launchChromium, NO_CHROMIUM } from "./browser.js";
import { startViewer, viewerUrl } from "./viewer.js";
import { eventually, leastContrast, levels, PHONE, touch, visit } from "./visit.js";

const MARKUP = "<img src=x onerror=alert(1)>";
const skipped = !CHROMIUM && process.env.CI !== "true";
if (skipped) process.stderr.write(`The viewer's page is not tested. ${NO_CHROMIUM}\n`);

describe.skipIf(skipped)("the viewer's page", () => {
  let browser: Browser;
  beforeAll(async () => void (browser = await launchChromium()), 60_000);
  afterAll(() => browser?.close(), 60_000);

  const open = (url: string, options?: BrowserContextOptions) => visit(browser, url, options);

  test("gives each stack its own figures, after a resume too, and saves it", async () => {
    const scratch = new Scratch();
    const first = { cards: { OBJECT: "M 31" }, seconds: 75 };
    const second = { cards: { OBJECT: MARKUP }, target: 2 };
    const shots = [{ ...first, seconds: 2 }, first, first, { ...first, offset: 20_000 }, second, second, second];
    const { daemon, url } = await startViewer(scratch);
    const { page, text, texts, showsPicture, download } = await open(url);
    await text("#status").toBe("Connected");
    for (const line of ["start_ls -split", `livestack "${MARKUP}.fit"`, ...writeShots(scratch, shots)])
      await daemon.ask(line);
    await texts("#chooser button").toEqual(["Follow", "M 31", MARKUP, "Newest frame"]);
    await texts("#title, #status, .figures dd").toEqual([MARKUP, "Live", "3", "90 s", "0"]);
    await texts("#strays span").toEqual([`${MARKUP}.fit`]);
    // Three equal frames go 1.25 log 3 magnitudes deeper than one.
    expect(parseFloat((await page.textContent("#depth-value"))!)).toBeCloseTo(0.6, 1);
    await page.click("#chooser >> text=Newest frame");
    await texts("#stacked, #exposure").toEqual(["1", "30 s"]);

    for (const line of ["stop_ls", "start_ls -resume"]) await daemon.ask(line);
    await texts("#chooser button").toEqual(["Follow", "M 31", MARKUP]);
    await page.click("#chooser >> text=M 31");
    await texts("#status, .figures dd, #frame-number").toEqual(["Live", "2", "2 min 30 s", "2", "Frame 4 of 4"]);
    await texts("#skipped span").toEqual(["f3.fit", "f0.fit"]);
    await page.press("#fwhm", "Home");
    await text("#frame-fate").toMatch(/^Discarded: /);
    await text("#depth-value").toBe("–");
    await showsPicture();

    await page.keyboard.press("+");
    await page.locator("#strength").fill("1");
    const picture = await download("#save");
    const subject = (await page.getAttribute("#save-fits", "href"))!.split("?")[1];
    const whole = await fetch(`${url}picture.jpg?${subject}&stretch=finished&strength=2`);
    expect(picture.name).toBe("M_31_2026-01-10_2_frames.jpg");
    expect(readFileSync(picture.path).equals(Buffer.from(await whole.arrayBuffer()))).toBe(true);
    const fits = await download("#save-fits");
    expect(fits.name).toBe("M_31_2026-01-10_2_frames.fit");
    expect(readFileSync(fits.path).equals(readFileSync(scratch.path("live_stack_00001.fit")))).toBe(true);

    await daemon.ask("stop_ls");
    await page.click("#chooser >> text=Follow");
    await text("#status").toBe("Stopped");
    await daemon.ask("load f1");
    await texts("#subtitle, .figures dd").toEqual([expect.stringContaining("f1.fit"), "–", "75 s", "–"]);
    expect(await page.locator("#plots, #skipped, #strays, #save-fits").filter({ visible: true }).count()).toBe(0);
  });

  test("says what it waits for and what has gone wrong, and keeps the picture", async () => {
    const scratch = new Scratch();
    const { daemon, url } = await startViewer(scratch);
    await daemon.ask("start_ls -watch=in");
    const { page, text, showsPicture, changeStates } = await open(url);
    await text("#empty-folder").toBe(scratch.path("in"));
    await text("#status").toBe("Waiting");
    scratch.writeFits("in/a.fit", shot(0));
    await text("#status").toBe("Live");
    await showsPicture();

    await daemon.ask("load absent");
    await text("#notices [data-level=failure]").toMatch(/^load failed at .*absent/);
    await page.click("#notices button");
    await text("#notices").toBe("");
    renameSync(scratch.path("in"), scratch.path("moved"));
    await text("#status").toBe("No folder");
    await text("#notices").toContain(scratch.path("in"));
    renameSync(scratch.path("moved"), scratch.path("in"));

    // A stopped process keeps its connections open and says nothing, as a lost network does.
    daemon.process.child.kill("SIGSTOP");
    try {
      await text("#status").toBe("Offline");
      await showsPicture();
    } finally {
      daemon.process.child.kill("SIGCONT");
    }
    await text("#status").toBe("Live");
    await changeStates(({ night }) => ({ night: { ...night, quietSeconds: 400 } }));
    await daemon.ask("pwd");
    await text("#notices").toContain("Frames have stopped: none has come for over 6 min");
    const resuming = { run: "next", shown: undefined, subjects: [], reports: [] };
    await changeStates(({ night }) => ({ ...resuming, night: { ...night, phase: "resuming" } }));
    await daemon.ask("pwd");
    await text("#status").toBe("Resuming");
    await text("#stacked").toBe("1");
    await showsPicture();
  });

  test("on a phone, pins any frame by touch, and is red from the first paint", async () => {
    const scratch = new Scratch();
    const { daemon, url } = await startViewer(scratch);
    for (const line of ["start_ls", ...writeShots(scratch, [{}])]) await daemon.ask(line);
    const { page, requests, text, texts, changeStates } = await open(url, PHONE);
    const nameOf = (frame: number) => `Light_NGC 7000 North America Nebula_10.0s_IRCUT_20250326-${frame}.fit`;
    await changeStates(({ reports: [report] }) => ({
      reports: Array.from({ length: 2000 }, (_, at) => ({ ...report, file: nameOf(at + 1), fwhm: at < 1995 ? 3 : 4 })),
    }));
    await text("#notices").toBe("Stars have grown from 3 to 4 px: focus or seeing is worse.");

    const pinned = async () => Number(/\d+/.exec((await page.textContent("#frame-number"))!));
    await page.tap("#fwhm", { position: { x: 100, y: 20 } });
    const tapped = await pinned();
    expect(Math.abs(tapped - 1000)).toBeLessThan(50);
    await page.tap("#later");
    await page.press("#stars", "ArrowRight");
    await texts("#frame-name, #frame-time").toEqual([nameOf(tapped + 2), "DATE-OBS 2026-01-10T22:00:00"]);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(390);
    const { x, y } = (await page.locator("#fwhm").boundingBox())!;
    await touch(page, ...[120, 80, 40, 20].map((along) => [{ x: x + along, y: y + 20 }]));
    await eventually(pinned).toBe(1);
    const sides = await page.evaluate<number[]>(`[...document.querySelectorAll("button, a, input")]
      .filter((control) => control.checkVisibility()).flatMap((control) => [control.offsetWidth, control.offsetHeight])`);
    expect(Math.min(...sides)).toBe(44);
    await page.tap("#unpin");
    await eventually(pinned).toBe(2000);

    await page.locator("#strength").fill("2");
    await page.tap("text=Linked");
    expect(await leastContrast(page)).toBeGreaterThan(4.5);
    await page.tap("#night");
    await page.reload();
    await eventually(() => requests.findLast((request) => request.includes("picture"))).toContain("stretch=linked");
    await page.tap("text=Finished");
    await text("#strength-value").toBe("×4");
    expect(await leastContrast(page)).toBeGreaterThan(4.5);
    expect((await levels(page)).slice(1)).toEqual([[0], [0]]);
    // Without its module, the page stays as it is first painted.
    await page.route("**/main.js", (route) => route.abort());
    await page.reload();
    expect(await levels(page)).toEqual([expect.arrayContaining([255]), [0], [0]]);
  });

  test.each([
    ["close", "Finished", "result", ""],
    ["crop 0 0 999 999", "Failed", "a", expect.stringMatching(/^crop failed at .*: ./)],
  ])("after a script that ends with %s, says %s and has the image", async (last, word, name, notice) => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", shot(0));
    const script = scratch.start(["--viewer=0", "-s", "-"]);
    const { text, texts, showsPicture, download } = await open(await viewerUrl(script));
    await text("#status").toBe("Connected");
    script.child.stdin.end(`requires 1.2.0\nload a\nsave result\n${last}\n`);
    await script.ended;
    await texts("#title, #status, #notices, #command").toEqual([`${name}.fit`, word, notice, "Ended"]);
    await showsPicture();
    expect((await download("#save")).name).toBe(`${name}.jpg`);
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
    await page.click("text=100%");
    for (const key of "++++") await page.keyboard.press(key);
    await text("#zoom").toBe("400%");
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
    await text("#zoom").toBe("32%");
  });

  test("fits a dense phone, and zooms with a pinch", async () => {
    const scratch = new Scratch();
    scratch.writeFits("a.fit", image(9, { width: 2340, height: 100, cards: { OBJECT: "W".repeat(60) } }));
    const { daemon, url } = await startViewer(scratch);
    await daemon.ask("load a");
    const { page, requests, text } = await open(url, { ...PHONE, deviceScaleFactor: 3 });
    await eventually(() => requests.join()).toContain("size=1170");
    expect(await page.getAttribute("#picture", "width")).toBe("1170");
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(390);

    const fingers = (apart: number) => [-1, 1].map((side) => ({ x: 195 + (side * apart) / 2, y: 200 }));
    await touch(page, fingers(100), fingers(300));
    await text("#zoom").toBe("150%");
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
