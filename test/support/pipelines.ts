/** Random scripts that make one sequence from another and end in a stack, and the small night that they start from. */

import fc from "fast-check";
import { Random } from "../night/index.js";
import type { Scratch } from "./scratch.js";
import { type Place, scattered, starImage } from "./stars.js";

interface Inputs {
  /** `counts` are floats from 0 to 65535. */
  depth: 8 | 16 | "floats" | "counts";
  sensor: "mono" | "bayer" | "xtrans";
  rowOrder: "TOP-DOWN" | "BOTTOM-UP";
}

export interface Pipeline {
  inputs: Inputs;
  /** Settings begin with `set`. Commands that need one process are joined by ` ; `. */
  commands: string[];
  /** Threads and memory, which must change nothing. */
  limits: string[];
  results: string[];
}

/** More pixels than one band holds, and an odd height, which changes the phase of a Bayer pattern in a flip. */
const WIDTH = 480;
const HEIGHT = 161;

const PATTERNS = { mono: undefined, bayer: "RGGB", xtrans: "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG" };

export function writeInputs(scratch: Scratch, { depth, sensor, rowOrder }: Inputs): void {
  const cards = { BAYERPAT: PATTERNS[sensor], ROWORDER: rowOrder, EXPTIME: 10 };
  const bits = typeof depth === "number" ? depth : 32;
  const scale = { 8: 1 / 128, 16: 1, floats: 1 / 65535, counts: 1 }[depth];
  const stored = (counts: number) => (bits === 32 ? counts * scale : Math.round(counts * scale));
  const places = scattered(WIDTH, HEIGHT, 26);
  const lights = [0, 1, 2].map((frame) => {
    const moved = places.map(([x, y]): Place => [x + 1.3 * frame + 0.01 * frame * y, y - 0.01 * frame * (x - 200)]);
    return { ...starImage(moved, WIDTH, HEIGHT, frame + 1), bits, cards };
  });
  scratch.writeSequence(
    "l_",
    lights.map((light) => ({ ...light, data: Array.from(light.data, stored) })),
  );
  const random = new Random(5);
  const master = (name: string, level: number, noise: number) => {
    const data = Array.from({ length: WIDTH * HEIGHT }, () => stored(level + noise * random.normal()));
    scratch.writeFits(`masters/${name}.fit`, { width: WIDTH, height: HEIGHT, bits, cards, data });
  };
  master("dark", 300, 6);
  master("flat", 20_000, 60);
  scratch.write("masters/bad.lst", "P 20 30 H\nP 41 7 C\nC 11 0 H\n");
  scratch.write("masters/kernel.txt", "1 2 1\n2 4 2\n1 2 1\n");
}

/** What is known of the latest sequence. */
interface State {
  name: string;
  kind: Inputs["sensor"] | "colour";
  /** Whether it still has the size of the masters. */
  fitsMasters: boolean;
  inOneFile: boolean;
}

/** `IN` stands for the latest sequence and `OUT` for the new prefix. Each `{a|b}` is a choice. */
interface Stage {
  line: string;
  needs?: (state: State) => boolean;
  gives?: Partial<State>;
}

const isRaw = ({ kind, fitsMasters }: State) => kind !== "colour" && fitsMasters;
const isBayer = ({ kind }: State) => kind === "bayer";
const isColour = ({ kind }: State) => kind === "colour";
const isMosaic = ({ kind }: State) => kind === "bayer" || kind === "xtrans";
const isNotMosaic = (state: State) => !isMosaic(state);
const RESIZED = { fitsMasters: false };
const HALVED = { kind: "mono", fitsMasters: false } as const;
const MASTERS =
  "{|-bias==100|-dark=masters/dark {|-opt -bias==50|-cc=dark 3 3|-cc=bpm masters/bad.lst}} {|-flat=masters/flat}";
const WARP = "{|-interp=cubic|-interp=linear|-interp=nearest|-noclamp|-scale=1.5}";
const DRIZZLE = "-drizzle {|-scale=1.5} {|-pixfrac=0.8} -kernel={square|point|turbo|gaussian|lanczos2|lanczos3}";
const CLIP = "{|-clipmode=clip|-clipmode=rescale|-clipmode=globalrescale}";

const STAGES: Stage[] = [
  { line: "calibrate IN -prefix=OUT {|-fitseq}" },
  { line: `calibrate IN ${MASTERS} -prefix=OUT {||-fitseq}`, needs: isRaw },
  { line: "calibrate IN -debayer -prefix=OUT", needs: isMosaic, gives: { kind: "colour" } },
  {
    line: `calibrate IN ${MASTERS} {|-cfa -equalize_cfa} -debayer -prefix=OUT`,
    needs: (state) => isRaw(state) && isMosaic(state),
    gives: { kind: "colour" },
  },
  { line: `register IN {|-transf=affine|-transf=spline} ${WARP} -prefix=OUT`, needs: isNotMosaic, gives: RESIZED },
  {
    line: `register IN -2pass ; seqapplyreg IN -framing={current|min|cog} ${WARP} -prefix=OUT`,
    needs: isNotMosaic,
    gives: RESIZED,
  },
  { line: `register IN ${DRIZZLE} -prefix=OUT`, needs: ({ kind }) => kind === "mono", gives: RESIZED },
  { line: `register IN ${DRIZZLE} -prefix=OUT`, needs: isMosaic, gives: { ...RESIZED, kind: "colour" } },
  {
    line: "register IN -drizzle -flat=masters/flat -prefix=OUT",
    needs: (state) => isRaw(state) && isMosaic(state),
    gives: { ...RESIZED, kind: "colour" },
  },
  { line: "seqsubsky IN {1|2|-rbf} -samples=12 {||-nodither} -prefix=OUT" },
  { line: "seqcrop IN {0|3} {2|5} 400 {120|131} -prefix=OUT", needs: ({ fitsMasters }) => fitsMasters, gives: RESIZED },
  {
    line: "seqresample IN -scale={0.8|1.25} -interp={lanczos4|cubic|linear|area|nearest} -prefix=OUT",
    needs: isNotMosaic,
    gives: RESIZED,
  },
  { line: "seqcosme{|_cfa} IN masters/bad.lst -prefix=OUT", needs: isRaw },
  { line: "seqfind_cosme{|_cfa} IN 3 3 -prefix=OUT", needs: (state) => !isColour(state) },
  { line: "seqextract_Ha IN {|-upscale} -prefix=OUT", needs: isBayer, gives: HALVED },
  { line: "seqextract_Green IN -prefix=OUT", needs: isBayer, gives: HALVED },
  {
    line: "seqextract_HaOIII IN {|-resample=ha|-resample=oiii}",
    needs: isBayer,
    gives: { ...HALVED, name: "OIII_IN" },
  },
  {
    line: "seqsplit_cfa IN ; seqmerge_cfa CFA0_IN CFA1_IN CFA2_IN CFA3_IN RGGB -prefixout=OUT",
    needs: isBayer,
    gives: { ...RESIZED, name: "OUTCFA0_IN" },
  },
  { line: "seqmtf IN 0 0.3 1 -prefix=OUT" },
  { line: `seq{ght|invght|modasinh|invmodasinh} IN -D=1 -SP=0.01 ${CLIP} -prefix=OUT` },
  { line: `seqght IN -D=1 {-human|-even|-sat} ${CLIP} -prefix=OUT`, needs: isColour },
  { line: `seqlinstretch IN -BP=0.002 ${CLIP} -prefix=OUT` },
  { line: "seqccm IN 1.2 -0.1 0 0 1 0 0.1 {0|-2} 1 {|2.2} -prefix=OUT", needs: isColour },
  { line: "{seqfixbanding IN 1 1|seqconvolve IN masters/kernel.txt|seqwiener IN|seqrl IN -iters=2} -prefix=OUT" },
  { line: "merge IN IN OUTIN" },
  { line: "sequpdate_key IN OBJECT M31", needs: ({ inOneFile }) => !inOneFile, gives: { name: "IN" } },
  { line: "materialize IN", gives: { name: "IN" } },
];

const SETTINGS = [
  "set{16|32}bits",
  "set16bits",
  "set32bits",
  "setcompress 1 -type={rice 16|gzip1 0|gzip2 0|gzip2 16|hcompress 16 0|hcompress 16 4}",
  "setcompress 0",
  "sethints in {|up-bottom|bottom-up|signed-is-logical|upper-range 2}",
  "sethints in up-bottom",
  "sethints out {|up-bottom|bottom-up|signed}",
  "set debayer.interpolation={bilinear|vng|ahd|ppg|rcd|photometric}",
  "set debayer.orientation={0|1|2|3}",
];

const NORMALISATION = "{|-norm=add|-norm=addscale|-norm=mulscale|-norm=addscale -fastnorm}";
const REJECTION = "{w 3 3|s 3 3|mad 3 3|median 3 3|l 3 3|p 0.2 0.1|g 0.3 0.05|n}";
const MEAN = `rej ${REJECTION} ${NORMALISATION} {||-weight=noise|-feather=8|-overlap_norm|-rgb_equal}`;
const STACK = `stack IN {sum|max|med ${NORMALISATION}|${MEAN}|${MEAN}} {|-32b} {|-output_norm} -out=out/stack.fit`;
const ALIGNED_STACK = `register IN -2pass ; ${STACK} {|-maximize|-upscale}`;
const LOAD_HINTS = '{||-hints=up-bottom|"-hints=lower-range 0.01 upper-range 0.3 {|truncate}"}';

/** Makes the choices of a line, the innermost first. */
function chosen(line: string, random: Random): string {
  const choice = /\{([^{}]*)\}/;
  while (choice.test(line)) line = line.replace(choice, (_, all: string) => pick(all.split("|"), random));
  return line.replace(/ +/g, " ").trim();
}

function pick<T>(items: T[], random: Random): T {
  return items[Math.floor(random.between(0, items.length))]!;
}

function settingsFor({ name }: State, random: Random): string[] {
  const settings = [];
  while (random.between(0, 1) < 0.55) settings.push(pick(SETTINGS, random));
  // The first frames have no .seq file, so they are found only by their own extension.
  if (!["l_", "film_"].includes(name) && random.between(0, 1) < 0.15) settings.push("setext {fit|fits|fts}");
  return settings;
}

/** Writes a stack and one frame, uncompressed, as the tests' own reader needs. */
function endingFor(state: State, random: Random): string[] {
  const aligns = isNotMosaic(state) && random.between(0, 1) < 0.3;
  const load = `load ${state.inOneFile ? "IN" : "IN00002"} ${LOAD_HINTS} ; save out/frame.fit`;
  return ["setcompress 0", aligns ? ALIGNED_STACK : STACK, load];
}

/** Each seed chooses some settings and a stage that fits, and the last one the ending. */
function commandsOf({ sensor }: Inputs, start: string, seeds: number[]): string[] {
  const commands = start ? [`convert film ${start}`] : [];
  const inOneFile = /-ser|-fitseq/.test(start);
  const name = !start ? "l_" : inOneFile ? "film" : "film_";
  const kind = start.includes("-debayer") ? "colour" : sensor;
  let state: State = { name, kind, fitsMasters: true, inOneFile };
  for (const [index, seed] of seeds.entries()) {
    const random = new Random(seed, index);
    const named = (text: string) => text.replaceAll("IN", state.name).replaceAll("OUT", `${"abcdefgh"[index]}_`);
    const fitting = STAGES.filter(({ needs }) => needs?.(state) ?? true);
    const stage = index < seeds.length - 1 ? pick(fitting, random) : undefined;
    const lines = [...settingsFor(state, random), ...(stage ? [stage.line] : endingFor(state, random))];
    commands.push(...lines.map((line) => named(chosen(line, random))));
    state = { ...state, ...stage?.gives, name: named(stage?.gives?.name ?? "OUTIN") };
    state.inOneFile ||= commands.at(-1)!.includes("-fitseq");
  }
  return commands;
}

export const pipelines: fc.Arbitrary<Pipeline> = fc
  .record({
    inputs: fc.record<Inputs>({
      depth: fc.constantFrom(16, 16, 8, "floats", "counts"),
      sensor: fc.constantFrom("mono", "bayer", "bayer", "xtrans"),
      rowOrder: fc.constantFrom("TOP-DOWN", "BOTTOM-UP"),
    }),
    start: fc.constantFrom("", "", "", "-start=1", "-debayer", "-ser", "-fitseq"),
    seeds: fc.array(fc.noBias(fc.nat()), { minLength: 3, maxLength: 6 }),
    limits: fc.subarray(["setcpu 1", "set core.mem_mode=1", "set core.mem_amount=0.1"]),
  })
  // SER cannot describe an X-Trans sensor.
  .filter(({ inputs, start }) => inputs.sensor !== "xtrans" || start !== "-ser")
  .map(({ inputs, start, seeds, limits }) => ({
    inputs: { ...inputs },
    commands: commandsOf(inputs, start, seeds),
    limits,
    results: ["out/stack.fit", "out/frame.fit"],
  }));
