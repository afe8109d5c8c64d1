// The pictures and files that the viewer serves.
import { rmSync, symlinkSync } from "node:fs";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import type { State } from "../../../daemon/app/viewer/messages.js";
import { median, Random } from "../../night/index.js";
import { SHOT, shot, writeShots } from "../../pipelines/live/night.js";
import { image, Scratch } from "../../support/index.js";
import { eventually } from "./visit.js";
import { startViewer } from "./viewer.js";

async function pictureAt(url: string, query: string) {
  const png = PNG.sync.read(Buffer.from(await (await fetch(`${url}picture.png?${query}`)).arrayBuffer()));
  const green = (x: number, y: number) => png.data[4 * (y * png.width + x) + 1]!;
  /** The median of a square of 20 pixels. */
  const level = (left: number, top: number) =>
    median(Array.from({ length: 400 }, (_, at) => green(left + (at % 20), top + Math.floor(at / 20))));
  return { ...png, green, level };
}

test("stacks, compositions, frames and loaded images that store the top row first are not mirrored", async () => {
  const scratch = new Scratch();
  const { daemon, url } = await startViewer(scratch);
  await daemon.ask("start_ls -split");
  for (const [number, FILTER] of ["Ha", "OIII"].entries()) {
    const light = shot(number, { cards: { FILTER, ROWORDER: "TOP-DOWN" } });
    const data = Uint16Array.from(light.data, (level, at) => level + (at < 30 * SHOT.width ? 100 : 0));
    scratch.writeFits(`f${number}.fit`, { ...light, data });
    await daemon.ask(`livestack f${number}.fit`);
  }
  await daemon.ask("load f0");
  const ids = async () => ((await (await fetch(`${url}state`)).json()) as State).subjects.map(({ id }) => id);
  await eventually(ids).toEqual(["colour-1", "stack-1", "stack-2", "frame", "image"]);
  for (const query of ["", ...(await ids()).map((id) => `subject=${id}`), "flip=no"]) {
    const { level } = await pictureAt(url, query);
    expect(level(70, 2) > level(70, 98), query).toBe(query !== "flip=no");
  }
});

test("a finished picture is level, has full detail where it is zoomed, and its sliders measure nothing", async () => {
  const scratch = new Scratch();
  const random = new Random(1);
  // Only the full resolution shows the gap between these two points.
  const points = (x: number, y: number) => (y === 50 && (x === 1000 || x === 1002) ? 20_000 : 0);
  const sky = (x: number, y: number) => 1000 + x / 4 + 10 * random.normal() + points(x, y);
  scratch.writeFits("a.fit", image(sky, { width: 3200, height: 200 }));
  const { daemon, url } = await startViewer(scratch, { env: { STARPIPE_LOG: "debug" } });
  await daemon.ask("load a");
  const whole = await pictureAt(url, "stretch=finished");
  expect(Math.abs(whole.level(20, 20) - whole.level(1560, 20))).toBeLessThan(4);
  const part = await pictureAt(url, "stretch=finished&region=960,100,100,100");
  expect(Math.abs(part.level(0, 0) - whole.level(20, 20))).toBeLessThan(4);
  expect([40, 41, 42].map((x) => part.green(x, 49) > 200)).toEqual([true, false, true]);
  const stronger = await pictureAt(url, "stretch=finished&region=960,100,100,100&strength=8");
  expect(new Set(stronger.data).size).toBeGreaterThan(new Set(part.data).size);
  await daemon.finish();
  const { stderr } = await daemon.process.ended;
  expect([/"job":"pictureCells"/g, /"job":"noiseByScale"/g].map((job) => stderr.match(job)?.length)).toEqual([1, 2]);
});

test("the FITS route serves only the session's own stacks", async () => {
  const scratch = new Scratch();
  const { daemon, url } = await startViewer(scratch);
  for (const line of ["start_ls", ...writeShots(scratch, [{}]), "load f0"]) await daemon.ask(line);
  const status = async (query: string) => (await fetch(`${url}fits?${query}`)).status;
  expect(await status("subject=stack-1")).toBe(200);
  for (const subject of ["image", "frame", "stack-2", "f0.fit", scratch.path("f0.fit")])
    expect(await status(`subject=${subject}`), subject).toBe(404);
  expect(await status("path=f0.fit")).toBe(400);
  rmSync(scratch.path("live_stack_00001.fit"));
  expect(await status("")).toBe(404);
  symlinkSync(scratch.path("f0.fit"), scratch.path("live_stack_00001.fit"));
  expect(await status("")).toBe(404);
});
