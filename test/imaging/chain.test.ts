// The typed functions of daemon/imaging, chained as a pipeline would: without commands, sequences or files.
import { expect, onTestFinished, test } from "vitest";
import { calibrateFrames } from "../../daemon/imaging/calibration/calibrate.js";
import { alignFrames } from "../../daemon/imaging/registration/align.js";
import { registerFrames } from "../../daemon/imaging/registration/register.js";
import { stackFrames } from "../../daemon/imaging/stacking/stack.js";
import { openFrames } from "../../daemon/io/images/open.js";
import { stageFitsFiles } from "../../daemon/io/images/save.js";
import { Context } from "../../daemon/runtime/context.js";
import { Session } from "../../daemon/runtime/session.js";
import { frameName, image, Scratch } from "../support/index.js";
import { misplacements, scattered, starImage, type Place } from "../support/stars.js";

const SIZE = { width: 240, height: 200 };
const STARS = scattered(SIZE.width, SIZE.height, 30);
const FRAMES = 6;
const CLOUDED = 3;

const darkLevel = (x: number) => 300 + 40 * (x % 5);

/** Drifting lights over a striped dark, of which one has no stars. */
function night() {
  const scratch = new Scratch();
  const lights = Array.from({ length: FRAMES }, (_, index) => {
    const places = STARS.map(([x, y]): Place => [x + 1.3 * index, y - 0.7 * index]);
    const light = starImage(index === CLOUDED ? [] : places, SIZE.width, SIZE.height, index + 1);
    return { ...light, data: Float64Array.from(light.data, (value, at) => value + darkLevel(at % SIZE.width)) };
  });
  scratch.writeSequence("light_", lights);
  scratch.writeFits("dark.fit", image(darkLevel, SIZE));
  const reporter = { log: () => {}, progress: () => {} };
  const context = new Context(new Session(scratch.folder), reporter, new AbortController().signal);
  onTestFinished(() => context.outputs.discard());
  const paths = lights.map((_, index) => scratch.path(frameName("light_", index + 1)));
  return { scratch, context, paths };
}

test.for(["aligned first", "aligned by the stack"])("frames are stacked without a file written: %s", async (way) => {
  const { scratch, context, paths } = night();
  const filesBefore = scratch.list();
  const lights = await openFrames(paths, context);
  const [dark] = await openFrames([scratch.path("dark.fit")], context);

  const { frames } = await calibrateFrames(lights, { dark }, {}, context.part(0, 10));
  const { matched, reference, outcomes } = await registerFrames(frames, {}, context.part(10, 50));
  const inputs = way === "aligned first" ? await alignFrames(matched, reference, {}, context) : matched;
  using stack = await stackFrames(inputs, { normalisation: {}, weighting: "noise" }, context.part(50, 100));

  expect(scratch.list()).toEqual(filesBefore);
  expect(outcomes.map(({ failure }) => failure !== undefined)).toEqual(lights.map((_, index) => index === CLOUDED));
  expect(stack.frame.header.number("STACKCNT")).toBe(FRAMES - 1);
  expect(stack.weights).toHaveLength(FRAMES - 1);
  expect(stack.faults).toEqual([]);

  await stageFitsFiles([{ frame: stack.frame, path: scratch.path("stack.fit") }], context);
  await context.commit();
  const result = scratch.readFits("stack.fit");
  expect(Math.max(...misplacements(result, STARS))).toBeLessThan(0.1);
  // The dark's stripes are gone from a strip without stars, whose sky is 1000.
  const sky = result.adu.slice(8 * SIZE.width + 10, 8 * SIZE.width + 200);
  expect(Math.max(...sky.map((value) => Math.abs(value - 1000)))).toBeLessThan(15);
});

test("the chain gives the pixels that the commands give", async () => {
  const { scratch, context, paths } = night();
  await scratch.script(
    "calibrate light -dark=dark",
    "register pp_light -2pass",
    "seqapplyreg pp_light",
    "stack r_pp_light rej 3 3 -out=commands",
  );
  const [dark] = await openFrames([scratch.path("dark.fit")], context);
  const { frames } = await calibrateFrames(await openFrames(paths, context), { dark }, {}, context);
  const { matched, reference } = await registerFrames(frames, { reference: { kind: "best" } }, context);
  using stack = await stackFrames(await alignFrames(matched, reference, {}, context), {}, context);
  await stageFitsFiles([{ frame: stack.frame, path: scratch.path("chain.fit") }], context);
  await context.commit();
  expect(scratch.readFits("chain.fit").adu).toEqual(scratch.readFits("commands.fit").adu);
});
