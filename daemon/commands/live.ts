// The commands of live stacking. The work is in pipelines/live, which is loaded on first use to keep every start quick.
import { accessSync, constants } from "node:fs";
import * as z from "zod";
import { attempt, Skipped, UserError } from "../base/errors.js";
import { remaining } from "../base/schemas.js";
import { findImage } from "../io/images/open.js";
import { workingBits } from "../io/images/save.js";
import { FRAME_FAILED, LIVE_OPTIONS, type LiveArguments, type LiveSettings } from "../pipelines/live/options.js";
import type { LiveSession } from "../pipelines/live/session.js";
import type { Context } from "../runtime/context.js";
import { isFile } from "../runtime/files/names.js";
import { defineCommand } from "./framework/command.js";
import { count, figure, group, known, label, truth } from "./framework/data.js";

const frameData = z.object({
  file: label("The absolute path of the frame"),
  repeated: truth("Whether the frame was in the stack already, and so was not added again"),
  stars: figure("How many stars were found"),
  fwhm: figure("The stars' FWHM, in pixels"),
  roundness: figure("The stars' roundness, from 0 to 1 for round"),
  background: figure("The sky's level after calibration, in ADU"),
  noise: figure("The sky's noise, in ADU"),
  stack: group("The stack that the frame is in", {
    file: label("The absolute path of its picture"),
    frames: count("How many frames it has"),
    exposureSeconds: figure("Their total exposure, in seconds"),
  }),
});

/** The settings that were given, with what makes their paths hold wherever `cd` goes later. */
function givenSettings(values: LiveArguments, context: Context): Partial<LiveSettings> {
  const { bias, dark, flat, transf, minstars, maxfwhm, minround, maxbg } = values;
  const base = (bias ?? dark ?? flat) && context.directory;
  const library = values.library && context.resolve(values.library);
  const split = values.split || values.nosplit ? values.split : undefined;
  const all = { bias, dark, flat, base, library, transf, minstars, maxfwhm, minround, maxbg, split };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

async function running(context: Context): Promise<LiveSession> {
  const { LiveSession } = await import("../pipelines/live/session.js");
  const { live } = context.session;
  if (!(live instanceof LiveSession)) throw new UserError("Live stacking is not running; start it with start_ls");
  return live;
}

/** A missing file is the session's to report, like any other frame that it skips. */
function framePath(name: string, context: Context): string {
  return attempt(() => findImage(name, context)) ?? context.resolve(name);
}

export const liveCommands = [
  defineCommand({
    name: "start_ls",
    help: [
      "Starts live stacking into `live_stack_00001.fit` in the current folder. Frames are calibrated with the masters, cleaned of hot pixels, demosaiced, aligned and added with rejection.",
      "Rotation is always solved, as `-rotate` asks, unless `-transf=shift` is given. The result is in floats; `-32bits` keeps it so after `set16bits`.",
      "A frame is skipped if it fails a gate: `-minstars` (25%), `-maxfwhm` (175%), `-minround` (65%) or `-maxbg` (400%). A percentage is of what is usual in the stack.",
      "So is a frame of another size, filter or target, unless `-split` gives it a stack of its own. The stacks of one target share a grid, and get a colour composition in `live_colour_00001.fit`.",
      "`-watch` takes the images that are in a folder or arrive there, at any depth; the folder need not exist yet. It implies `-split`, unless `-nosplit` is given. Darks, flats and biases that it finds, or that lie in `-library`, become masters.",
      "`-resume` goes on with the session that was last in the current folder, and with its options unless others are given. Otherwise that session's files are moved to `live_stack_earlier_1` and so on.",
    ],
    options: LIVE_OPTIONS,
    validate(values) {
      if (values.rotate && values.transf === "shift")
        throw new UserError("-rotate and -transf=shift contradict each other");
      if (values.split && values.nosplit) throw new UserError("-split and -nosplit contradict each other");
    },
    data: z.object({ resumedFrames: count("How many frames the resumed stacks have; 0 for a new session") }),
    async run(values, context) {
      const { session } = context;
      if (session.live) throw new UserError("Live stacking is running already; end it with stop_ls");

      const folder = values.watch && session.resolve(values.watch);
      if (folder && isFile(folder)) throw new UserError(`${folder} is a file, and not a folder`, { path: folder });
      accessSync(session.directory, constants.W_OK);

      const bits = values["32bits"] ? 32 : workingBits(context);
      const start = { settings: givenSettings(values, context), bits, resume: values.resume, watched: folder };
      const { LiveSession } = await import("../pipelines/live/session.js");
      const { watchFolder } = await import("../pipelines/live/watch.js");
      const live = await session.startLive(() => LiveSession.start(start, context));
      context.log("Live stacking waiting for files");
      const resumedFrames = live.entries.filter(({ skipped }) => !skipped).length;
      if (folder) live.stopFeeding = watchFolder(folder, live);
      return { resumedFrames };
    },
  }),
  defineCommand({
    name: "livestack",
    help: [
      "Adds a frame to the live stack, and reports once the result is written. A frame that is skipped is an error, which stops neither the queue nor a script.",
    ],
    // Some clients do not quote a path that has spaces.
    words: { rest: remaining("FILE") },
    failureLine: FRAME_FAILED,
    validate({ rest }) {
      if (rest.length === 0) throw new UserError("Usage: livestack FILE");
    },
    data: frameData,
    async run({ rest }, context) {
      const file = framePath(rest.join(" "), context);
      const live = await running(context);
      const outcome = await live.add({ path: file }, context);
      if ("failure" in outcome) throw new Skipped(outcome.failure);
      const { report, stack, repeated } = outcome;
      return {
        file,
        repeated,
        stars: known(report.stars),
        fwhm: known(report.fwhm),
        roundness: known(report.roundness),
        background: known(report.background),
        noise: known(report.noise),
        stack: { file: stack.path, frames: stack.frames, exposureSeconds: known(stack.exposureSeconds || undefined) },
      };
    },
  }),
  defineCommand({
    name: "stop_ls",
    help: ["Ends live stacking. The session can be taken up again with `start_ls -resume`."],
    async run(_, context) {
      await running(context);
      await context.session.stopLive(context);
      context.log("Live stacking stopped");
    },
  }),
];
