// What the page and other clients are shown of a session, and stacks that rest on the disk.
import * as fs from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { native } from "../../../daemon/runtime/core.js";
import { LocalSession } from "../../runtime/in-process.js";
import { Scratch, until } from "../../support/index.js";
import { pixelsOf, writeShots } from "./night.js";

test("each stack has its own frames, with the discarded and the skipped ones, after a resume too", async () => {
  const scratch = new Scratch();
  const red = { cards: { FILTER: "R", OBJECT: "M 31" } };
  const lines = writeShots(scratch, [
    { ...red, seconds: 2 },
    red,
    { cards: { FILTER: "G" } },
    { ...red, offset: 9000 },
  ]);
  const local = new LocalSession(scratch);
  await local.run("start_ls -split");
  expect(local.session.liveView).toMatchObject({ phase: "waiting", folder: scratch.folder });
  for (const line of lines) await local.attempt(line);
  expect(local.session.liveView).toMatchObject({ phase: "live", newest: { report: { file: "f3.fit" } } });

  const phases = new Set<string | undefined>();
  local.session.on("change", () => phases.add(local.session.liveView?.phase));
  await local.run("stop_ls", "start_ls -resume");
  expect([...phases]).toEqual(["stopped", "resuming", "live"]);
  const redReports = [
    { file: "f0.fit", discarded: true },
    { file: "f1.fit", observed: "2026-01-10T22:03:00", skipped: undefined },
    { file: "f3.fit", skipped: expect.stringContaining("-maxbg") },
  ];
  expect(local.session.liveView?.stacks).toMatchObject([
    { target: "M 31", filter: "R", frames: 1, path: scratch.path("live_stack_00001.fit"), reports: redReports },
    { filter: "G", picture: { width: 160 }, reports: [{ file: "f2.fit" }] },
  ]);
});

test("the view shows a file that is being written, and a folder that has gone", async () => {
  const scratch = new Scratch();
  scratch.write("in/half.fit", "SIMPLE  =                    T");
  const local = new LocalSession(scratch);
  await local.run("start_ls -watch=in");
  await until(() => local.session.liveView?.writing.includes("half.fit"));
  fs.rmSync(scratch.path("in"), { recursive: true });
  await until(() => local.session.liveView?.phase === "missing");
  expect(local.session.liveView).toMatchObject({ missingFolder: scratch.path("in"), writing: [] });
});

test("stacks that must rest on the disk in turn give the same pixels, and leave nothing in memory", async () => {
  const scratch = new Scratch();
  const lines = writeShots(
    scratch,
    ["Ha", "OIII", "Ha", "OIII", "Ha"].map((FILTER, shift) => ({ shift, cards: { FILTER } })),
  );
  const pictures = () =>
    ["stack_00001", "stack_00002", "colour_00001"].map((name) => pixelsOf(scratch, `live_${name}.fit`));
  const handles = native().countHandles();
  const local = new LocalSession(scratch);
  await local.run("start_ls -split", ...lines, "stop_ls");
  const wanted = pictures();

  const { run } = native();
  const spy = vi.spyOn(native(), "run");
  spy.mockImplementation((name, ...rest) => (name === "liveRoom" ? Promise.resolve("false") : run(name, ...rest)));
  onTestFinished(() => spy.mockRestore());
  await local.run("start_ls -split", ...lines, "stop_ls");
  expect(spy.mock.calls.filter(([name]) => name === "liveRestore")).toHaveLength(3);
  expect(pictures().map((pixels, at) => pixels.equals(wanted[at]!))).toEqual([true, true, true]);
  expect(native().countHandles()).toBe(handles);
});
