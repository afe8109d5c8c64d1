// The colour images that a target's stacks allow, by their filters.
import { BAYER_KEYS } from "../../model/bayer.js";
import type { Frame } from "../../model/frame.js";
import { combinedHeader, exposureOf } from "../../model/headers/exposure.js";
import type { Task } from "../../runtime/task.js";
import { joined, matchChannels, matchLuminance, withLuminance } from "./channels.js";
import { bandOf, splitDualBand, withPalette, type Band } from "./palettes.js";

/** A linear stack. All of one target are on one grid. */
export interface FilterStack {
  filter?: string | undefined;
  frame: Frame;
}

export type Palette = "LRGB" | "RGB" | "SHO" | "HOO";

/** A colour image that can be made. */
export interface Composition<Stack extends FilterStack = FilterStack> {
  palette: Palette;
  /** The stacks that it is made of. */
  stacks: Stack[];
  /** Red, green and blue, or one colour frame. */
  colours: Frame[];
  luminance?: Frame;
}

/** The frame of a band, and the stack that it comes from. `colour` is that of a colour camera without a narrow filter. */
type Sources<Stack> = Map<Band | "colour", { frame: Frame; stack: Stack }>;

function bandsOf({ filter, frame }: FilterStack): [Band | "colour", Frame][] {
  const band = bandOf(filter);
  if (frame.channels === 1) return band ? [[band, frame]] : [];
  const { red, oxygen } = splitDualBand(frame);
  if (band === "HO" || band === "SO")
    return [
      [band === "HO" ? "H" : "S", red],
      ["O", oxygen],
    ];
  if (band === "H" || band === "S") return [[band, red]];
  return [band === "O" ? ["O", oxygen] : ["colour", frame]];
}

/** Of several stacks with one band, the one with the longest exposure is used. */
function sourcesOf<Stack extends FilterStack>(stacks: Stack[]): Sources<Stack> {
  const seconds = ({ frame }: Stack): number => exposureOf(frame.header).seconds;
  const shortestFirst = stacks.toSorted((a, b) => seconds(a) - seconds(b));
  return new Map(
    shortestFirst.flatMap((stack) => bandsOf(stack).map(([band, frame]) => [band, { frame, stack }] as const)),
  );
}

/** The compositions that the filters allow: at most one in true colours and one of narrowband, in that order. */
export function compositionsOf<Stack extends FilterStack>(stacks: Stack[]): Composition<Stack>[] {
  const sources = sourcesOf(stacks);
  function compose(palette: Palette, bands: (Band | "colour")[]): Composition<Stack> | undefined {
    const parts = bands.flatMap((band) => sources.get(band) ?? []);
    const frames = parts.map(({ frame }) => frame);
    const sizes = new Set(frames.map(({ width, height }) => `${width}x${height}`));
    if (parts.length < bands.length || sizes.size > 1) return undefined;
    const luminance = palette === "LRGB" ? frames.shift() : undefined;
    return { palette, stacks: [...new Set(parts.map(({ stack }) => stack))], colours: frames, luminance };
  }
  const broad =
    compose("LRGB", ["L", "R", "G", "B"]) ?? compose("RGB", ["R", "G", "B"]) ?? compose("LRGB", ["L", "colour"]);
  const narrow = compose("SHO", ["S", "H", "O"]) ?? compose("HOO", ["H", "O", "O"]);
  return [broad, narrow].filter((composition) => composition !== undefined);
}

/** The linear colour frame of a composition, with its channels matched. It reads the stacks' recipes. */
export async function composedFrame({ palette, stacks, colours, luminance }: Composition, task: Task): Promise<Frame> {
  const narrowband = palette === "SHO" || palette === "HOO" ? palette : undefined;
  const { frame: colour } = await matchChannels(joined(colours), narrowband, task);
  const frame = luminance ? withLuminance(colour, await matchLuminance(luminance, colour, task)) : colour;
  const headers = stacks.map((stack) => stack.frame.header);
  const header = combinedHeader(headers, true)
    .without(...BAYER_KEYS)
    .withHistory(`${palette} composition`);
  return { ...frame, bits: 32, header: withPalette(header, narrowband) };
}
