// The format of report.json. docs/report.md describes it. A field may be added; changing one needs a new version.
import * as z from "zod";

export const REPORT_FORMAT = { format: "starpipe-report", version: 1 } as const;

const figure = z.number().nullable();

const frameSchema = z.object({
  name: z.string(),
  file: z.string(),
  index: z.int().nullable(),
  time: z.string().nullable(),
  exposureSeconds: figure,
  fwhm: figure,
  roundness: figure,
  stars: figure,
  sharpness: figure,
  sky: figure,
  noise: figure,
  transparency: figure,
  weight: figure,
  trails: figure,
  leftOut: z.string().nullable(),
});

const masterSchema = z.object({
  role: z.string(),
  name: z.string(),
  file: z.string().nullable(),
  frames: z.int(),
  lights: z.int(),
  reason: z.string(),
});

const stackSchema = z.object({
  name: z.string(),
  target: z.string(),
  filter: z.string().nullable(),
  file: z.string().nullable(),
  failure: z.string().nullable(),
  parts: z.array(z.string()),
  exposureSeconds: z.number(),
  warnings: z.array(z.string()),
  masters: z.array(masterSchema),
  choices: z.array(z.object({ subject: z.string(), value: z.string(), reason: z.string(), option: z.string() })),
  frames: z.array(frameSchema),
});

const pictureSchema = z.object({
  target: z.string(),
  stacks: z.array(z.string()),
  palette: z.string().nullable(),
  file: z.string(),
});

export const reportSchema = z.object({
  format: z.literal(REPORT_FORMAT.format),
  version: z.literal(REPORT_FORMAT.version),
  software: z.string(),
  created: z.string(),
  folder: z.string(),
  passedOver: z.array(z.object({ file: z.string(), kind: z.string(), reason: z.string() })),
  pictures: z.array(pictureSchema),
  stacks: z.array(stackSchema),
});

export type Report = z.infer<typeof reportSchema>;
export type ReportStack = z.infer<typeof stackSchema>;
export type ReportFrame = z.infer<typeof frameSchema>;
export type ReportPicture = z.infer<typeof pictureSchema>;
