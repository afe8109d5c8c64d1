import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { reportOf } from "../../../daemon/pipelines/autostack/report/data.js";
import { pageOf } from "../../../daemon/pipelines/autostack/report/page.js";
import { reportSchema, type Report } from "../../../daemon/pipelines/autostack/report/schema.js";
import { timelineOf } from "../../../daemon/pipelines/autostack/report/timeline.js";
import type { FrameRecord } from "../../../daemon/pipelines/autostack/stacking/types.js";
import { CHROMIUM, launchChromium } from "../../app/viewer/browser.js";
import { image, noise, Scratch } from "../../support/index.js";
import { scattered, starImage, type Place } from "../../support/stars.js";

const MARKUP = `"><img src=x onerror=alert(1)></script>`;
const START = Date.parse("2026-01-10T21:00:00Z");
const NO_IMAGES = { pictures: new Map(), covers: new Map(), thumbnails: new Map() };

/** The report of one stack, in which every text is `text`. */
function reportWith(frames: Partial<FrameRecord>[], text = "M 31"): Report {
  const stack = {
    name: text,
    target: text,
    targetName: text,
    filter: text,
    file: `/home/out/${text}.fit`,
    parts: [],
    frames: frames.map((frame, index) => ({ path: `/home/in/${index}.fit`, name: `${text} ${index}`, ...frame })),
    exposureSeconds: 60 * frames.length,
    masters: [
      { role: "dark" as const, name: text, file: "/home/library/dark.fit", frames: 9, lights: 3, reason: text },
    ],
    choices: [{ subject: text, value: text, reason: text, option: text }],
    warnings: [text],
  };
  const passedOver = [{ path: "/home/in/a/b.jpg", kind: text, reason: `it is a copy of /home/in/c.jpg ${text}` }];
  return reportOf({ input: "/home/in", out: "/home/out", stacks: [stack], pictures: [], passedOver }, new Date(START));
}

function timelineAt(minutes: (number | undefined)[]) {
  const times = minutes.map((minute) =>
    minute === undefined ? minute : new Date(START + 60_000 * minute).toISOString(),
  );
  return timelineOf(reportWith(times.map((time) => ({ time }))).stacks[0]!.frames);
}

test("plots run by time, without the days between nights, or else by number", () => {
  expect(timelineAt([0, 10, 40]).places).toEqual([0, 25, 100]);
  const twoNights = timelineAt([0, 10, 20, 2880, 2890, 2900]);
  expect(twoNights.places.map(Math.round)).toEqual([0, 24, 47, 53, 77, 100]);
  expect(twoNights.labels.map(({ text }) => text)).toEqual(["10 Jan", "12 Jan"]);
  expect(timelineAt([0, undefined, 40])).toMatchObject({ places: [0, 50, 100], title: "by frame number" });
  expect(timelineAt([5, 5, 5]).places).toEqual([0, 50, 100]);
});

test("a report names none of the user's folders", () => {
  const report = reportWith([{ leftOut: "/home/in/0.fit is cut short" }]);
  expect(JSON.stringify(report)).not.toContain("/home");
  expect(report.passedOver[0]!.file).toBe("a/b.jpg");
});

test("a report of version 1 still fits the schema, and makes a page", () => {
  const stored: unknown = JSON.parse(
    readFileSync(new URL("../../stored-formats/report-1/report.json", import.meta.url), "utf8"),
  );
  const report = reportSchema.parse(stored);
  expect(report).toMatchObject(stored as object);
  expect(pageOf(report, NO_IMAGES)).toContain("1 frame left out");
});

test("autostack reports its picture, each frame, and a thumbnail of the clouded one", async () => {
  const scratch = new Scratch();
  const stars = scattered(200, 200, 30);
  const lights = [0, 1, 2].map((index) =>
    starImage(
      stars.map(([x, y]): Place => [x + index, y]),
      200,
      200,
      index + 1,
    ),
  );
  const clouded = image((x, y) => 3000 + noise(30)(x, y, 0), { width: 200, height: 200 });
  scratch.writeSequence("lights/light_", [...lights, clouded]);
  await scratch.script("autostack lights -out=out");

  const report = reportSchema.parse(JSON.parse(scratch.read("out/report.json")));
  const { frames, file } = report.stacks[0]!;
  expect(scratch.exists(`out/${file}`)).toBe(true);
  expect(frames.map(({ leftOut }) => leftOut !== null)).toEqual([false, false, false, true]);
  const page = scratch.read("out/report.html");
  expect(page.match(/src="data:image\/jpeg;base64,\/9j\//g)).toHaveLength(2);
  expect(page).toContain('alt="Thumbnail of light_00004.fit"');
});

test.skipIf(!CHROMIUM)(
  "on a phone, the page keeps names as text, fits, and sorts 3,000 frames by keyboard",
  async () => {
    const frames = Array.from({ length: 3000 }, (_, index) =>
      index === 7 ? { leftOut: MARKUP } : { fwhm: index === 2500 ? 12 : 2 + (index % 70) / 10, stars: 100 },
    );
    const scratch = new Scratch();
    scratch.write("report.html", pageOf(reportWith(frames, MARKUP), NO_IMAGES));
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 360, height: 700 } });
    const address = pathToFileURL(scratch.path("report.html")).href;
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => faults.push(message.text()));
    page.on("request", (request) => request.url() === address || faults.push(request.url()));
    await page.goto(address);

    expect(await page.textContent("h1")).toBe(MARKUP);
    expect(await page.locator("img").count()).toBe(0);
    await page.press(".frames summary", "Enter");
    await page.press("th[data-figure=fwhm] button", "Enter");
    expect(await page.textContent("tbody td:nth-child(3)")).toBe("2.00");
    await page.keyboard.press("Space");
    expect(await page.textContent("tbody th")).toBe(`${MARKUP} 2500`);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
    expect(faults).toEqual([]);
  },
);
