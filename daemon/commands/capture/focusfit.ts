import { basename } from "node:path";
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { remaining, text } from "../../base/schemas.js";
import {
  findFocus,
  focusGraph,
  measureForFocus,
  POSITION_KEYS,
  type Focus,
  type FocusFrame,
} from "../../imaging/figures/focus.js";
import { FEWEST_POSITIONS } from "../../imaging/figures/hyperbola.js";
import { region } from "../../imaging/previews/options.js";
import { stagePlot } from "../../imaging/previews/plot.js";
import { findImage } from "../../io/images/open.js";
import type { Logger } from "../../runtime/task.js";
import { defineCommand } from "../framework/command.js";
import { count, figure, label, list, truth } from "../framework/data.js";

const DEFAULT_PLOT = "focusfit.png";

const data = z.object({
  position: figure("Where HFR is least, in the keyword's unit. Outside the run it is an estimate, or null"),
  uncertainty: figure("The standard error of `position`"),
  hfr: figure("The curve's HFR there, in pixels. Null outside the run"),
  outside: truth("Whether the minimum lies outside the run"),
  direction: z.enum(["below", "above"]).nullable().describe("On which side of the run's positions it then lies"),
  plot: label("The absolute path of the graph"),
  frames: list("Each file, in order", {
    file: label("Its absolute path"),
    position: figure("The value of the keyword"),
    hfr: figure("Its half-flux radius, in pixels"),
    stars: count("How many stars were found").nullable(),
    used: truth("Whether it is in the fit"),
    reason: label("Why it is not").nullable(),
  }),
});

function logFrame({ file, position, hfr, reason }: FocusFrame, logger: Logger): void {
  if (reason) logger.log(`Warning: ${basename(file)} is passed over: ${reason}`);
  else logger.log(`${basename(file)}: position ${position}, HFR ${hfr?.toFixed(2)} px`);
}

/** With two digits of the uncertainty, whether the focuser counts in steps or in millimetres. */
function verdict({ minimum, beyond, curve }: Focus): string {
  const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(minimum?.uncertainty ?? 1)), 0), 8);
  const place = minimum && `${minimum.position.toFixed(decimals)} ± ${minimum.uncertainty.toFixed(decimals)}`;
  if (!beyond) return `Best focus at ${place}`;
  const end = beyond === "below" ? curve.lowest : curve.highest;
  return `The minimum lies outside the run, ${beyond} ${end}${place ? `, at about ${place}` : ""}`;
}

export const focusfitCommand = defineCommand({
  name: "focusfit",
  help: [
    `Measures the frames of a focus run, fits a hyperbola to their HFR against the focuser's position, and gives the position of best focus with its uncertainty. It needs ${FEWEST_POSITIONS} positions, and warns if the minimum lies outside the run.`,
    `The position is the header's ${POSITION_KEYS.join(" or ")}, or the keyword of \`-key\`. Frames that are unreadable, show no stars or lie far from the curve are passed over. \`-region\` is as for \`measure\`. The graph goes to \`${DEFAULT_PLOT}\`, or to the PNG file of \`-out\`.`,
  ],
  words: { rest: remaining("FILE...") },
  options: {
    key: text.toUpperCase().describe("KEYWORD").optional(),
    region: region.optional(),
    out: text
      .regex(/\.png$/i, "must be a .png file")
      .describe("FILE")
      .optional(),
  },
  data,
  validate({ rest }) {
    if (rest.length < FEWEST_POSITIONS) throw new UserError(`focusfit needs at least ${FEWEST_POSITIONS} files`);
  },
  async run({ rest: names, key, region, out }, context) {
    const files = names.map((name) => findImage(name, context));
    const plot = context.resolve(out ?? DEFAULT_PLOT);
    if (!out) context.outputs.protect(plot);
    context.beginJob();
    const measured: FocusFrame[] = [];
    for (const file of files) {
      const frame = await measureForFocus(file, { keys: key ? [key] : POSITION_KEYS, region }, context);
      logFrame(frame, context);
      measured.push(frame);
      context.progress((100 * measured.length) / files.length);
    }

    const focus = findFocus(measured);
    const { frames, minimum, beyond, curve } = focus;
    for (const outlier of frames.filter((frame) => !measured.includes(frame))) logFrame(outlier, context);
    await stagePlot(plot, focusGraph(focus, key ?? "Focuser position", verdict(focus)), context);
    await context.commit();
    context.log(beyond ? `Warning: ${verdict(focus)}` : verdict(focus));
    context.log(`Saved ${plot}`);
    return {
      position: minimum?.position ?? null,
      uncertainty: minimum?.uncertainty ?? null,
      hfr: minimum && !beyond ? curve.at(minimum.position) || null : null,
      outside: beyond !== undefined,
      direction: beyond ?? null,
      plot,
      frames: frames.map((frame) => ({ ...frame, used: frame.reason === null })),
    };
  },
});
