import { dirname } from "node:path";
import * as z from "zod";
import type { CorrelationFile, SeriesResampling, SpectralSeries } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { asThemselves, choice, integer, number, optionalFile, text, type Values } from "../../base/schemas.js";
import { FITS_EXTENSION, recipePath } from "../../io/images/open.js";
import { Header } from "../../model/headers/header.js";
import { stamped } from "../../model/headers/stamp.js";
import type { Context } from "../../runtime/context.js";
import { runJob } from "../../runtime/core.js";
import { requireDiskSpace } from "../../runtime/files/disk-space.js";
import { defineCommand } from "../framework/command.js";
import { count, type DataOf } from "../framework/data.js";
import { isMonotonic, openSeries, openSpectrum, readVector, type Series } from "./spectra.js";

const MAX_VARIABLES = 100_000;
const MAX_SPECTRA = 65_536;

/** The share of a step by which a time may be off, and the spectra still count as evenly spaced. */
const TIME_TOLERANCE = 0.05;
/** The same for the variables. It is tighter, because a linear FITS axis then stands for their places. */
const AXIS_TOLERANCE = 0.01;

const mapData = z.object({
  spectra: count("How many spectra were used, after any resampling"),
  rows: count("How many rows each map has: the variables of INPUT"),
  columns: count("How many columns each map has"),
});

const reference = text.describe("mean|first|FILE").optional();
const OPTIONS = {
  out: text.describe("NAME"),
  ref: reference,
  resample: z
    .union([z.literal(true), integer(2, MAX_SPECTRA)], { error: `must be a whole number from 2 to ${MAX_SPECTRA}` })
    .describe("N")
    .optional(),
  time: optionalFile,
  interp: choice(asThemselves("spline", "linear")).optional(),
  wave: optionalFile,
  scaling: number(0, 10).describe("POWER").optional(),
  norm: number(1e-100, 1e100).describe("FACTOR").optional(),
  cores: integer(1, 4096).describe("N").optional(),
};
type Options = Values<typeof OPTIONS>;
type Arguments = Options & { input: string; input2?: string; ref2?: string; wave2?: string };

/** The step between values that are evenly spaced, to this share of it. */
function evenStep(values: number[], tolerance: number): number | undefined {
  const start = present(values[0]);
  const step = (present(values.at(-1)) - start) / (values.length - 1);
  const isEven = values.every((value, index) => Math.abs(value - start - index * step) < tolerance * Math.abs(step));
  return isEven ? step : undefined;
}

function counting(length: number): number[] {
  return Array.from({ length }, (_, index) => index + 1);
}

async function resamplingOf(series: Series, options: Options, context: Context): Promise<SeriesResampling | undefined> {
  const { resample, time, interp } = options;
  if (resample === undefined && time === undefined) {
    if (series.times && !evenStep(series.times, TIME_TOLERANCE))
      context.log(`Warning: the spectra of ${series.name} are not evenly spaced; -resample makes them so`);
    return undefined;
  }
  const given = time === undefined ? series.times : await readVector(time, series.count, context);
  if (!given) context.log(`Warning: ${series.name} gives no times, so its spectra count as evenly spaced; see -time`);
  const times = given ?? counting(series.count);
  const repeated = times.toSorted((a, b) => a - b).find((value, index, sorted) => value === sorted[index + 1]);
  if (repeated !== undefined)
    throw new UserError(`${time ?? series.name} has two spectra at ${repeated}, and cannot be resampled`);
  const count = typeof resample === "number" ? resample : 2 ** Math.ceil(Math.log2(series.count));
  context.log(`Resampling ${series.count} spectra to ${count}`);
  return { times, count, linear: interp === "linear" };
}

async function prepare(
  argument: string,
  ref: string | undefined,
  wave: string | undefined,
  context: Context,
): Promise<Series & { job: SpectralSeries }> {
  const series = await openSeries(argument, context);
  const { name, spectra, count, width, unit } = series;
  if (count < 2 || width < 1)
    throw new UserError(`${name} has ${count} spectra of ${width} values, and at least two are needed`);
  if (width > MAX_VARIABLES)
    throw new UserError(`${name} has spectra of ${width} values; the most is ${MAX_VARIABLES}`);
  const given = wave === undefined ? series.places : await readVector(wave, width, context);
  const places = given && isMonotonic(given) ? given : undefined;
  if (wave !== undefined && !places) throw new UserError(`The values of ${wave} must rise or fall all the way`);
  const label = places ? `Spectral variable of ${name}${unit && !wave ? ` (${unit})` : ""}` : `Column of ${name}`;
  ref ??= "mean";
  const reference = ref === "mean" || ref === "first" ? ref : { given: await openSpectrum(ref, width, context) };
  return { ...series, job: { spectra, reference, places: places ?? counting(width), label } };
}

/** Evenly spaced variables become the linear axes of FITS. */
function headerOf(title: string, axes: SpectralSeries[]): Header {
  const withAxis = (header: Header, { places }: SpectralSeries, index: number): Header => {
    const step = evenStep(places, AXIS_TOLERANCE);
    const axis = index + 1;
    if (!step) return header;
    return header.with(`CRPIX${axis}`, 1).with(`CRVAL${axis}`, present(places[0])).with(`CDELT${axis}`, step);
  };
  return axes.reduce(withAxis, stamped(new Header([]))).withHistory(title);
}

async function correlate(
  method: "correlation" | "codistribution",
  values: Arguments,
  context: Context,
): Promise<DataOf<typeof mapData>> {
  const { input, input2, ref, ref2, wave, wave2, scaling = 0 } = values;
  const first = await prepare(input, ref, wave, context);
  if (input2 !== undefined && ref2 === undefined && ![undefined, "mean", "first"].includes(ref))
    context.log(`The reference of ${input2} is its mean; -ref2 gives another`);
  const second =
    input2 === undefined ? undefined : await prepare(input2, ref2 ?? (ref === "first" ? ref : "mean"), wave2, context);
  if (second && second.count !== first.count)
    throw new UserError(`${first.name} has ${first.count} spectra, but ${second.name} has ${second.count}`);
  if (first.times && second?.times && first.times.join() !== second.times.join() && !values.time)
    context.log(`Warning: the times of ${second.name} differ; those of ${first.name} count for both`);
  const resampling = await resamplingOf(first, values, context);
  const count = resampling?.count ?? first.count;
  const codistribution = method === "codistribution";
  const norm = values.norm ?? 1 / ((codistribution ? 1 : Math.PI) * (count - 1));

  const { session, outputs, signal } = context;
  const stem = values.out.replace(FITS_EXTENSION, "");
  const extension = FITS_EXTENSION.exec(values.out)?.[0] ?? session.settings.get("core.extension");
  const sync = `${stem}_sync${extension}`;
  const async = `${stem}_async${extension}`;
  const plot = `${stem}.png`;
  outputs.protect(...[sync, async, plot].map((name) => session.resolve(name)));
  const columns = second ?? first;
  requireDiskSpace(dirname(session.resolve(plot)), 8 * first.width * columns.width);
  const stage = (name: string, title: string): CorrelationFile => {
    outputs.supersede(recipePath(session.resolve(name)));
    const { cards } = headerOf(title, [columns.job, first.job]);
    return { path: outputs.stage(session.resolve(name)), title, cards: [...cards] };
  };
  const files: [CorrelationFile, CorrelationFile] = [
    stage(sync, `Synchronous ${method}`),
    stage(async, `Asynchronous ${method}`),
  ];

  context.beginJob();
  const job = { first: first.job, second: second?.job, codistribution, resampling, scaling, norm, files };
  const limits = { ...session.limits(), threads: Math.min(values.cores ?? Infinity, session.threads) };
  const { outOfRange } = await runJob(
    "correlateSpectra",
    { ...job, plot: outputs.stage(session.resolve(plot)) },
    { limits, signal, onProgress: (fraction) => context.progress(90 * fraction) },
  );
  if (outOfRange)
    context.log(
      "Warning: codistribution is meant for positive values; the synchronous map is 0 where it has no real value",
    );
  await context.commit();
  context.log(`The ${method} of ${count} spectra has ${first.width} rows and ${columns.width} columns`);
  context.log(`Saved ${sync}, ${async} and ${plot}`);
  return { spectra: count, rows: first.width, columns: columns.width };
}

function validate({ interp, resample, time, input2, ref2, wave2 }: Arguments): void {
  if (interp && !resample && !time) throw new UserError("-interp needs -resample");
  if (!input2 && (ref2 ?? wave2)) throw new UserError("-ref2 and -wave2 need INPUT2");
}

export const correlationCommands = [
  defineCommand({
    name: "corr2d",
    help: [
      "Correlates the variables of a series of spectra with each other, or with those of INPUT2. An input is a table or an image with a spectrum in each row, or a sequence of one-row frames. Writes `NAME_sync.fit`, `NAME_async.fit` and the plot `NAME.png`.",
      "`-ref` is the spectrum that is taken off, by default the mean. `-resample` first makes N evenly spaced spectra, or without N the next power of two; `-time` gives the spectra's times, and implies it. `-wave` gives the variables' places. `-ref2` and `-wave2` are those of INPUT2.",
      "`-scaling` divides each variable by this power of its standard deviation. `-norm` replaces the factor 1 / (π (m − 1)) for m spectra. `-cores` limits the threads.",
    ],
    words: { input: text, input2: text.optional() },
    options: { ...OPTIONS, ref2: reference, wave2: optionalFile },
    unsupported: ["preview"],
    validate,
    data: mapData,
    run: (values, context) => correlate("correlation", values, context),
  }),
  defineCommand({
    name: "codis2d",
    help: [
      "Shows which variables of a series of spectra have their weight earlier in the series than others. Input, output and options are those of `corr2d`; `-norm` replaces the factor 1 / (m − 1).",
    ],
    words: { input: text },
    options: OPTIONS,
    unsupported: ["preview"],
    validate,
    data: mapData,
    run: (values, context) => correlate("codistribution", values, context),
  }),
];
