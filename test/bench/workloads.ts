import { nightCommands, type NightOptions } from "../night/index.js";

export interface Workload {
  title: string;
  night: Partial<NightOptions>;
  commands: string[];
}

export const WORKLOADS = {
  A: {
    title: "A: 40 colour lights of 9 MP, with 45 calibration frames",
    night: { width: 3008, height: 3008, lights: 40, calibration: 15, trails: 6 },
    commands: nightCommands(true),
  },
  B: {
    title: "B: 300 colour lights of 2 MP from an alt-azimuth smart telescope",
    night: { width: 1080, height: 1920, lights: 300, calibration: 0, rotation: 25, trails: 40 },
    commands: [
      "requires 1.4.0",
      "cd lights",
      "convert light -out=../work",
      "cd ../work",
      "calibrate light -debayer",
      "register pp_light -2pass",
      "seqapplyreg pp_light",
      "stack r_pp_light rej 3 3 -norm=addscale -output_norm -32b -out=../result",
    ],
  },
  live: {
    title: "Live: 24 colour lights of 2 MP, with a dark and a flat",
    night: {
      width: 1600,
      height: 1200,
      lights: 24,
      calibration: 9,
      flip: true,
      rotation: 3,
      clouded: [5, 17],
      trails: 3,
    },
    // Up to the masters.
    commands: nightCommands(true).slice(
      0,
      nightCommands(true).findIndex((line) => line.startsWith("calibrate light")),
    ),
  },
} satisfies Record<string, Workload>;

/** Run on the result of workload A. */
export const IMAGE_COMMANDS = [
  "load result",
  "stat",
  "bg",
  "bgnoise",
  "mirrorx",
  "autostretch",
  "save copy",
  "savepng copy",
];

export const STAGES = ["Masters", "Calibrate", "Register", "Stack", "Other"];

export function stageOf(line: string): string {
  if (/^(stack|calibrate) \w*(bias|dark|flat)/.test(line)) return "Masters";
  if (/^(register|seqapplyreg) /.test(line)) return "Register";
  return line.startsWith("calibrate ") ? "Calibrate" : line.startsWith("stack ") ? "Stack" : "Other";
}
