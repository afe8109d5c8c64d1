import { expect, test } from "vitest";
import type { FrameReport } from "../../../daemon/app/viewer/messages.js";
import { duration } from "../../../daemon/app/viewer/page/format.js";
import { depths, focusDrift, isOverdue, skippedRun } from "../../../daemon/app/viewer/page/trends.js";

/** Frames of one stack, a minute apart. */
const night = (frames: Partial<FrameReport>[]): FrameReport[] =>
  frames.map((own, at) => ({ file: "f", time: at * 60_000, stack: 1, noise: 10, exposureSeconds: 30, ...own }));

test("a duration loses no half minute, and never has sixty of a unit", () => {
  const texts = [0.5, 90, 150, 180, 3599.7, 5400, 7199].map(duration);
  expect(texts).toEqual(["0.5 s", "90 s", "2 min 30 s", "3 min", "1 h", "1 h 30 min", "2 h"]);
});

test("depth grows by each stacked frame's weight, in its own stack", () => {
  const found = depths(night([{}, { skipped: "cloud" }, {}, { stack: 2 }, { noise: 20 }, { exposureSeconds: 60 }]));
  const wanted = [1, undefined, 2, 1, 2.25, 6.25].map((frames) => frames && 2.5 * Math.log10(Math.sqrt(frames)));
  expect(found).toEqual(wanted.map((depth) => depth && expect.closeTo(depth)));
});

test("frames are overdue by their own cadence or exposure", () => {
  expect([170, 190].map((quiet) => isOverdue(night([{}, {}, {}]), quiet))).toEqual([false, true]);
  expect([800, 1000].map((quiet) => isOverdue(night([{ exposureSeconds: 300 }]), quiet))).toEqual([false, true]);
});

test("a slow drift of focus is told of, but not a gust or another filter's wider stars", () => {
  const widths = (values: number[], stack = 1) => values.map((fwhm) => ({ fwhm, stack }));
  const steady = widths([3, 3.1, 2.9, 3, 3.2, 3]);
  const drifting = widths([3.2, 3.4, 3.6, 3.8, 4, 4.2]);
  expect(focusDrift(night([...steady, ...drifting]))).toEqual({ before: 3, now: 3.8 });
  expect(focusDrift(night([...steady, ...widths([3, 6, 6])]))).toBeUndefined();
  expect(focusDrift(night([...steady, ...widths([5, 5, 5], 2)]))).toBeUndefined();
});

test("only several skipped frames in a row are a run", () => {
  const cloud = { skipped: "cloud" };
  expect(skippedRun(night([cloud, {}, cloud, cloud]))).toBeUndefined();
  expect(skippedRun(night([{}, cloud, cloud, cloud]))).toBe(3);
});
