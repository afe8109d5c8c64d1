// Every job that works on pixels is cancelled midway, and its command leaves neither a handle nor a file behind.
import { expect, onTestFinished, test, vi } from "vitest";
import { native, runJob } from "../../daemon/runtime/core.js";
import { darkSignal, patternedLight } from "../night/pattern.js";
import { line, movingNight } from "../night/moving.js";
import { image, Scratch } from "../support/index.js";
import { scattered, starImage, type Place } from "../support/stars.js";
import { LocalSession } from "./in-process.js";

/** Large enough for several bands, and so for several checkpoints. */
const SIDE = 400;
const STARS = scattered(SIDE, SIDE, 40);
const FRAMES = [0, 1, 2].map((index) => {
  const places = STARS.map(([x, y]): Place => [x + index, y - index]);
  return starImage(places, SIDE, SIDE, index + 1);
});
const WARM_FRAMES = [0, 1, 2].map((index) =>
  patternedLight(index, { x: 5 * index, y: 0, angle: 0 }, { dark: darkSignal(20) }),
);
const STAR = STARS[40]!.map(Math.round);
const STAR_BOX = `boxselect ${STAR[0]! - 10} ${SIDE - STAR[1]! - 10} 20 20`;
const DARK_WITH_FOCUS_PIXELS = image((x, y) => (y > SIDE / 4 && x % 12 === 0 && y % 12 === 0 ? 600 : 500), {
  width: SIDE,
  height: SIDE,
});
const WITH_TRAILS = movingNight({ frames: 2, light: (frame) => line([0, 100 * frame], [320, 200], 5) });

const LOAD = "load a_00001";
const AUTOSTACK = "autostack lights -out=stacks";
const LIVE = ["start_ls", "livestack a_00001.fit"];

/** For each job, the commands that lead up to it. The last one runs it. */
const COMMANDS: Record<string, string[]> = {
  adjustSurveys: [AUTOSTACK],
  apertures: [LOAD, STAR_BOX, "seqpsf a"],
  black: ["new 2000 2000 1"],
  convertColours: [LOAD, "icc_assign graysrgb", "icc_convert_to graylinear"],
  correlateSpectra: ["corr2d a_00001.fit -out=maps"],
  countLevels: [LOAD, "histo 0"],
  describe: ["register a"],
  deviations: [LOAD, "stat main"],
  digest: ["set starpipe.lean=true", "calibrate a -bias==10"],
  estimatePsf: [LOAD, "makepsf blind"],
  fieldStars: [LOAD, "platesolve 10,10 -focal=500 -pixelsize=4"],
  figures: ["measure a_00001.fit"],
  findDefects: [LOAD, "find_hot hot 3 3"],
  findFocusPixels: ["load dark", "fix_xtrans"],
  findLonePixels: ["register a -pattern"],
  findLines: ["stack moving rej 3 3 -trails"],
  findMotion: ["stack moving rej 3 3 -comet"],
  fitDark: ["calibrate a -bias==10 -dark=a_00001 -opt"],
  fitSky: [LOAD, "subsky 1"],
  fourierTransform: [LOAD, "fftd modulus phase"],
  glanceAtLevels: ["calibrate a -dark=a_00001"],
  learnPattern: ["register warm -pattern"],
  inspectSurface: [AUTOSTACK],
  judge: ["stack a med -norm=local"],
  levels: [LOAD, "savepreview preview.png"],
  linearMatch: [LOAD, "linear_match a_00002 0 1"],
  listStars: [LOAD, "findstar"],
  liveAdd: [...LIVE, "livestack a_00002.fit"],
  liveBegin: LIVE,
  liveMeasure: LIVE,
  liveRestore: [...LIVE, "stop_ls", "start_ls -resume"],
  load: [LOAD, "wavelet 3 2", "wrecons 2 1 1"],
  locations: ["seqstat a figures.csv full"],
  matchSurveys: [AUTOSTACK],
  medians: [LOAD, "stat"],
  modelComet: ["stack moving rej 3 3 -comet-rate=50,0"],
  moments: [LOAD, "stat"],
  noise: [LOAD, "bgnoise"],
  noiseByScale: [LOAD, "finish"],
  pictureCells: [LOAD, "finish"],
  preview: [LOAD, "savepreview preview.png"],
  probeLines: ["stack moving rej 3 3 -trails"],
  ranges: [LOAD, "fmul 2", "limit -rescale"],
  rankSurface: ["register a -lucky"],
  register: ["register a"],
  rewriteHeaders: ["sequpdate_key a OBJECT M31"],
  sampleCuts: [LOAD, "profile -from=5,5 -to=300,300 -width=20"],
  stack: ["stack a rej 3 3"],
  stackSurface: ["register a -lucky", "stack a lucky"],
  sumBrightPixels: [LOAD, "cdg"],
  survey: ["stack a med -norm=local"],
  trackStars: [LOAD, STAR_BOX, "seqpsf a -followstar"],
  write: [LOAD, "fftd modulus phase"],
  writePicture: [LOAD, "savexisf picture"],
  writeSeries: ["convert film -ser"],
};

/** The jobs that are not cancelled here, and why. */
const EXEMPT = {
  "They read no pixels": [
    "countDefects",
    "findProfile",
    "readProfile",
    "shareImage",
    "liveMasters",
    "liveMatch",
    "liveRoom",
    "lockFolder",
    "plot",
    "panic",
  ],
  "They work on one star or one kernel": ["fitStar", "pickStars", "drawPsf", "readKernel", "keepKernel"],
  "They need a catalogue, and work on stars": ["catalogueStars", "solveField"],
  "Only the viewer runs it, so it has a test of its own below": ["histogram"],
  "A checkpoint of the live stack is always finished": ["liveSave"],
};

/** Lets each job of this name pass one checkpoint, and cancels it at the next. Gives their errors as they come. */
function cancelMidway(job: string): string[] {
  const errors: string[] = [];
  const { run } = native();
  const spy = vi.spyOn(native(), "run").mockImplementation((name, input, limits, monitor) => {
    if (name !== job) return run(name, input, limits, monitor);
    monitor.cancelAfter(1);
    const output = run(name, input, limits, monitor);
    output.catch((error: Error) => errors.push((JSON.parse(error.message) as { kind: string }).kind));
    return output;
  });
  onTestFinished(() => spy.mockRestore());
  return errors;
}

test("every job is either cancelled here or exempt", () => {
  const jobs = [
    ...native()
      .jobTypes()
      .matchAll(/^ {2}(\w+): \{ input:/gm),
  ].map(([, name]) => name);
  expect([...Object.keys(COMMANDS), ...Object.values(EXEMPT).flat()].sort()).toEqual(jobs.sort());
});

test.for(Object.entries(COMMANDS))("%s stops midway, and leaves nothing behind", async ([job, commands]) => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", FRAMES);
  if (job === "learnPattern") scratch.writeSequence("warm_", WARM_FRAMES);
  if (commands.includes(AUTOSTACK)) scratch.writeSequence("lights/a_", FRAMES);
  if (commands.some((line) => line.includes("moving"))) scratch.writeSequence("moving_", WITH_TRAILS);
  scratch.writeFits("dark.fit", DARK_WITH_FOCUS_PIXELS);
  const handlesAtStart = native().countHandles();
  const local = new LocalSession(scratch);
  await local.run(...commands.slice(0, -1));
  const handles = native().countHandles();
  const files = scratch.list();

  const errors = cancelMidway(job);
  const { ok, error } = await local.attempt(commands.at(-1)!);

  expect(errors, error?.message).toContain("cancelled");
  expect(ok).toBe(false);
  expect(native().countHandles()).toBe(handles);
  // A live session records the frames that it leaves out, and a sequence is listed when it is first found.
  // The folder of autostack stays for the next run.
  const isOutput = (name: string) => !/\.(journal|seq)$|^stacks$/.test(name);
  expect(scratch.list().filter(isOutput)).toEqual(files.filter(isOutput));
  await local.session.close();
  expect(native().countHandles()).toBe(handlesAtStart);
});

test("the viewer's histogram stops midway", async () => {
  const scratch = new Scratch();
  scratch.writeFits("a.fit", FRAMES[0]!);
  const recipe = { source: { kind: "file" as const, path: scratch.path("a.fit"), fullScale: 1 }, steps: [] };
  cancelMidway("histogram");
  const counts = runJob("histogram", { recipe }, { limits: { threads: 2, memory: 2 ** 28 } });
  await expect(counts).rejects.toMatchObject({ kind: "cancelled" });
});

test("a command that fails after its job leaves no handle", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", FRAMES);
  scratch.writeFits("cloud.fit", image(1000, { width: SIDE, height: SIDE }));
  scratch.write("file", "A file, where the outputs need a folder");
  const handlesAtStart = native().countHandles();
  const local = new LocalSession(scratch);
  await local.run(LOAD, "wavelet 3 2", "wavelet 2 2", "makepsf manual", ...LIVE);
  const handles = native().countHandles();

  const failing = ["fftd m file/p", "makepsf save file/psf.fit", "stack a rej 3 3 -out=file/s", "livestack cloud.fit"];
  for (const command of failing) {
    expect((await local.attempt(command)).ok, command).toBe(false);
    expect(native().countHandles(), command).toBe(handles);
  }
  await local.run("stack a rej 3 3", "load a_00002", "stop_ls", "close");
  expect(native().countHandles()).toBe(handlesAtStart);
});
