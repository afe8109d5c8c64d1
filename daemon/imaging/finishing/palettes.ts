// What a filter's name says of its light, and the palettes that give emission lines false colours.
import type { PictureStretch } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { withStep, type Frame } from "../../model/frame.js";
import type { Header } from "../../model/headers/header.js";
import { filterKey, filterOf } from "../inventory/filters.js";

/** Hα, O III and S II, by their letters in a palette. */
type Line = keyof typeof LINES;
/** `HO` and `SO` are the two lines that a dual-band filter passes to a colour camera. */
export type Band = "L" | "R" | "G" | "B" | Line | "HO" | "SO";

/** Names the lines that are red, green and blue in a narrowband composition. */
const PALETTE_KEY = "PALETTE";
export const PALETTE_PATTERN = /^[HOS]{3}$/;

/** Tried on a filter's key, in this order. */
const BAND_KEYS: [Band, RegExp][] = [
  ["SO", /(sii|s2)(oiii|o3)|(oiii|o3)(sii|s2)|(askar|magic)d2|^d2$/i],
  ["HO", /ha(lpha)?(oiii|o3)|(oiii|o3)ha|du(o|al)|lext|lenh|lult|alpt|nbz|triband|(askar|magic)d1|^(d1|lp|ho)$/i],
  ["O", /oiii|^o3/i],
  ["S", /sii|^s2/i],
  ["H", /halpha|^h[aα](\d.*)?$/i],
  ["L", /^(L|clear|uvir(cut)?|ircut)$/],
  ["R", /^R$/],
  ["G", /^(G|v)$/],
  ["B", /^B$/],
];

/** The lines in the order in which `rgbcomp` takes their images. */
const LINES = { H: "Hα", O: "O III", S: "S II" };
/** The share of green's excess that is removed. No star is green, and green Hα would drown the other lines. */
const GREEN_REMOVAL = 0.75;
/** The share of magenta that is removed in true colours, where it is mostly the fringe of a lens. */
const FRINGE_REMOVAL = 0.85;

/** The light that a filter passes, if its name tells. A maker's name may stand before it. */
export function bandOf(filter = ""): Band | undefined {
  const longWords = filter.split(/[^\p{L}\d]+/u).filter((word) => word.length > 1);
  const bandNamed = (name: string): Band[] =>
    BAND_KEYS.flatMap(([band, key]) => (key.test(filterKey(name)) ? band : []));
  return [filter, ...longWords].flatMap(bandNamed)[0];
}

function channelOf(frame: Frame, channel: number): Frame {
  return withStep(frame, { kind: "takeChannel", channel }, { channels: 1 });
}

/** The weighted sum of a colour frame's channels. */
export function mixed(frame: Frame, weights: [number, number, number]): Frame {
  return channelOf(withStep(frame, { kind: "mixChannels", matrix: [weights, weights, weights], power: 1 }), 0);
}

/** The red line and O III of a colour frame that was taken through a dual-band filter. Green has twice blue's pixels. */
export function splitDualBand(frame: Frame): { red: Frame; oxygen: Frame } {
  return { red: channelOf(frame, 0), oxygen: mixed(frame, [0, 2 / 3, 1 / 3]) };
}

/** The lines of one dual-band frame, or of mono frames: by their filters if all name another line, else in order. */
function linesOf(frames: Frame[]): Map<string, Frame> {
  const first = present(frames[0]);
  if (first.channels === 3) {
    const { red, oxygen } = splitDualBand(first);
    return new Map([
      [bandOf(filterOf(first.header)) === "SO" ? "S" : "H", red],
      ["O", oxygen],
    ]);
  }
  const named = frames.map(({ header }) => bandOf(filterOf(header)) ?? "");
  const areAllNamed = new Set(named.filter((band) => band in LINES)).size === frames.length;
  const lines = areAllNamed ? named : Object.keys(LINES);
  return new Map(frames.map((frame, index) => [present(lines[index]), frame]));
}

/** The red, green and blue of a palette. It fails if a line has no frame. */
export function inPalette(frames: Frame[], palette: string): Frame[] {
  const lines = linesOf(frames);
  return palette.split("").map((line) => {
    const frame = lines.get(line);
    if (!frame) throw new UserError(`The palette ${palette} needs an image of ${LINES[line as Line]}`);
    return frame;
  });
}

/** Notes a composition's palette, if it has one, so that finishing keeps its false colours. */
export function withPalette(header: Header, palette: string | undefined): Header {
  return palette ? header.with(PALETTE_KEY, palette, "The lines in red, green and blue") : header;
}

/** The narrowband palette that a colour frame was composed in. */
export function paletteOf({ header, channels }: Frame): string | undefined {
  const palette = header.text(PALETTE_KEY);
  return channels === 3 && palette && PALETTE_PATTERN.test(palette) ? palette : undefined;
}

/** What is done against green casts, and against the magenta stars of a palette such as SHO. */
export function colourCasts(
  palette: string | undefined,
  isBalancedByStars: boolean,
): Pick<PictureStretch, "greenRemoval" | "magentaRemoval"> {
  const isHydrogenGreen = palette?.[1] === "H" && palette[0] !== "H";
  const removesGreen = isHydrogenGreen || isBalancedByStars || palette === "HOO";
  return {
    greenRemoval: removesGreen ? GREEN_REMOVAL : 0,
    magentaRemoval: isHydrogenGreen ? 1 : removesGreen ? FRINGE_REMOVAL : 0,
  };
}
