/** Each parser of ours, with sound inputs to start from and the commands that read them. */

import { COMMANDS } from "../../daemon/commands/index.js";
import { SETTINGS } from "../../daemon/model/settings/settings.js";
import type { Random } from "../night/index.js";
import { NUMBERS, pick } from "./mutate.js";

export interface Target {
  /** Makes the files that `from` names. */
  prepare?: string[];
  /** Files to mutate, or else `texts`. */
  from?: RegExp;
  texts?: string[];
  /** The mutated file's name. `$&` is the original's extension. */
  file?: string;
  commands(text: string, random: Random): string[];
}

// prettier-ignore
const WORDS = [...NUMBERS, "mono", "rgb", "cfa", "s", "out", "table.csv", "bad.lst", "notes.txt", "missing", "10,20", "R", "a=b", "''"];
/** These would leave the scratch folder, this machine or the run. */
const LEAVING = ["cd", "online", "exit", "set", "setmem"];

/** Mostly words that the declaration accepts, so that the handler is reached. */
function commandLine(random: Random): string {
  const {
    name,
    usage,
    words = {},
    options = {},
  } = pick(
    random,
    COMMANDS.filter(({ name }) => !LEAVING.includes(name)),
  );
  const pool = [...WORDS, ...usage.split(/[ [\]|=]+/).filter((word) => /^[a-z]/.test(word))];
  const wordFor = (key: string, schema: (typeof words)[string]) => {
    const names = key === "sequence" ? ["s"] : /file|image|dark|flat|bias/.test(key) ? ["mono", "rgb", "cfa"] : pool;
    const fitting = names.filter((word) => schema.safeParse(word).success);
    return pick(random, fitting.length > 0 && random.between(0, 1) < 0.97 ? fitting : pool);
  };
  const positional = Object.entries(words).flatMap(([key, schema]) => {
    if (key === "rest") return Array.from({ length: random.bits() % 5 }, () => pick(random, pool));
    return schema.safeParse(undefined).success && random.between(0, 1) < 0.3 ? [] : [wordFor(key, schema)];
  });
  const named = Object.entries(options)
    .filter((_, __, all) => random.between(0, all.length + 1) < 1.5)
    .map(([key, schema]) => (schema.safeParse(true).success ? `-${key}` : `-${key}=${wordFor(key, schema)}`));
  return [name, ...positional, ...named].join(" ");
}

const compressed = (how: string, name: string) => [`setcompress 1 -type=${how} 16`, `save ${name}`, "setcompress 0"];

export const TARGETS: Record<string, Target> = {
  commands: {
    texts: [
      'stack s rej w 3 3 -norm=addscale "-out=a b"',
      "register s -transf=affine -minpairs=5 # note",
      "crop 1 2 30 40",
    ],
    commands: (text, random) => [
      `load ${pick(random, ["mono", "rgb", "cfa"])}`,
      text,
      ...[1, 2, 3].map(() => commandLine(random)),
    ],
  },
  fits: {
    prepare: [
      "load mono",
      ...compressed("rice", "a"),
      ...compressed("gzip2", "b"),
      "load rgb",
      ...compressed("rice", "c"),
    ],
    from: /^(?!s_).*\.(fits?|fz|gz)$/,
    file: "input$&",
    commands: (name) => [`load ${name}`, "dumpheader", "save out"],
  },
  ser: {
    prepare: ["load mono", "save one/a", "save one/b", "cd one", "convert film -ser -out=..", "cd .."],
    from: /\.ser$/,
    file: "input.ser",
    commands: () => ["load input.ser", "stack input.ser"],
  },
  pictures: {
    prepare: [
      "load rgb",
      ...["xisf", "tif", "tif32", "png", "jpg", "jxl", "bmp", "pnm"].map((format) => `save${format} in${format}`),
    ],
    from: /\.(xisf|tiff?|png|jpg|jxl|bmp|p[gp]m|dng)$/,
    file: "input$&",
    commands: (name) => [`load ${name}`],
  },
  seq: {
    prepare: ["register s -noout"],
    from: /\.seq$/,
    file: "input.seq",
    commands: (_, random) => [
      pick(random, [
        "stack input rej 3 3",
        "stack input -maximize",
        "seqapplyreg input -framing=min",
        "seqapplyreg input -drizzle",
      ]),
    ],
  },
  recipes: {
    prepare: [
      "set starpipe.lean=true",
      "calibrate s -dark=mono -flat=mono -cc=dark -debayer",
      "register s",
      "register s -drizzle -prefix=d_",
      "seqmtf s 0 0.2 1",
    ],
    from: /1\.recipe$/,
    file: "input.recipe",
    commands: () => ["load input.recipe"],
  },
  formulas: {
    texts: [
      "iif($mono$ > 0.1, ~$mono$, min($cfa$, 2) ^ 2)",
      "mtf(0.3, $rgb$) - median($rgb$) * -1.5e-2",
      "sqrt(abs($mono$ % 3)) && !pi",
    ],
    commands: (text) => [`pm "${text}"`],
  },
  tokens: {
    texts: [
      "a_$OBJECT:%s$_$EXPTIME:%05.1f$",
      "$DATE-OBS:dm12$$OBJCTRA:ra$$seqname$",
      "m$*OBJECT:%s$o",
      "$*DATE-OBS:dt$$defdark",
    ],
    commands: (text) => ["load mono", `parse "${text}"`, `parse "${text}" -r`],
  },
  hints: {
    texts: [
      "up-bottom lower-range 0 upper-range 65535",
      "signed-is-physical bottom-up quality 80",
      "compression-codec zlib+sh no-icc-profile",
    ],
    commands: (text) => [`load rgb "-hints=${text}"`, `save out "-hints=${text}"`, `savexisf out "-hints=${text}"`],
  },
  tables: { from: /\.csv$/, file: "input.csv", commands: () => ["corr2d input.csv -resample -out=c"] },
  lists: { from: /\.lst$/, file: "input.lst", commands: () => ["load mono", "cosme input.lst"] },
  settings: {
    texts: [
      Object.entries(SETTINGS)
        .map(([name, { initial }]) => `[${name.replace(".", "]\n")}=${initial}\n`)
        .join(""),
    ],
    file: "input.ini",
    commands: () => ["set -import=input.ini", "get -a"],
  },
};
