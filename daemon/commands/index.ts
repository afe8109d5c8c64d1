import { UserError } from "../base/errors.js";
import { text } from "../base/schemas.js";
import { annotationCommands } from "./astrometry/annotate.js";
import { findcompstarsCommand } from "./astrometry/comparison.js";
import { coneCommands } from "./astrometry/conesearch.js";
import { networkCommands } from "./astrometry/network.js";
import { pccCommand } from "./astrometry/pcc.js";
import { platesolveCommand } from "./astrometry/platesolve.js";
import { seqplatesolveCommand } from "./astrometry/seqplatesolve.js";
import { autostackCommand } from "./autostack.js";
import { focusfitCommand } from "./capture/focusfit.js";
import { measureCommands } from "./capture/measure.js";
import { solveCommand } from "./capture/solve.js";
import { compositionCommands } from "./combining/composition.js";
import { pixelMathCommand } from "./combining/pixel-math.js";
import { correlationCommands } from "./correlation/correlate.js";
import { setCompressCommand } from "./formats/compression.js";
import { setHintsCommand } from "./formats/hints.js";
import { imageFileCommands } from "./formats/image-files.js";
import { keywordCommands } from "./formats/keywords.js";
import { jsonMetadataCommand } from "./formats/metadata.js";
import { blurCommands } from "./fourier/blur.js";
import { convolveCommands } from "./fourier/convolve.js";
import { deconvolutionCommands } from "./fourier/deconvolve.js";
import { makePsfCommand } from "./fourier/makepsf.js";
import { noiseCommands } from "./fourier/noise.js";
import { transformCommands } from "./fourier/transform.js";
import { defineCommand, type Command } from "./framework/command.js";
import { leftOutCommands } from "./left-out.js";
import { liveCommands } from "./live.js";
import { lightCurveCommand } from "./photometry/light-curve.js";
import { seqpsfCommand } from "./photometry/seqpsf.js";
import { setphotCommand } from "./photometry/setphot.js";
import { magnitudeCommands } from "./photometry/standards.js";
import { previewCommands } from "./pictures/preview.js";
import { iccCommands } from "./pictures/profiles.js";
import { finishCommands } from "./pictures/finish.js";
import { savePictureCommands } from "./pictures/save.js";
import { calibrateCommands } from "./preprocessing/calibrate.js";
import { cfaCommands } from "./preprocessing/cfa.js";
import { convertCommands } from "./preprocessing/convert.js";
import { cosmeticCommands } from "./preprocessing/cosmetic.js";
import { registerCommand } from "./preprocessing/register.js";
import { applyRegistrationCommand } from "./preprocessing/seqapplyreg.js";
import { stackCommands } from "./preprocessing/stack.js";
import { geometryCommands } from "./sequences/geometry.js";
import { mergeCommand } from "./sequences/merge.js";
import { reportCommands } from "./sequences/reports.js";
import { selectionCommands } from "./sequences/selection.js";
import { connectionCommands } from "./session/connection.js";
import { sessionCommands } from "./session/general.js";
import { settingCommands } from "./session/settings.js";
import { windowCommands } from "./session/window.js";
import { backgroundCommands } from "./spatial/background.js";
import { spatialFilterCommands } from "./spatial/filters.js";
import { imageGeometryCommands } from "./spatial/geometry.js";
import { mirrorCommands } from "./spatial/mirror.js";
import { waveletCommands } from "./spatial/wavelets.js";
import { findCommands } from "./stars/find.js";
import { profileCommands } from "./stars/profile.js";
import { psfCommand } from "./stars/psf.js";
import { starSettingCommands } from "./stars/settings.js";
import { starnetCommands } from "./stars/starnet.js";
import { synthesisCommands } from "./stars/synthesis.js";
import { tiltCommands } from "./stars/tilt.js";
import { levelFigureCommands } from "./statistics/levels.js";
import { statisticsCommands } from "./statistics/summary.js";
import { arithmeticCommands } from "./tones/arithmetic.js";
import { colourCommands } from "./tones/colour.js";
import { hyperbolicCommands } from "./tones/hyperbolic.js";
import { levelCommands } from "./tones/levels.js";
import { stretchCommands } from "./tones/stretch.js";

/** What `help` and the reference say of a command, after its usage. */
export function helpParagraphs({ help, olderNames, unsupported }: Command): string[] {
  return [
    ...help,
    ...(olderNames ? [`Older name: ${olderNames.join(", ")}.`] : []),
    ...(unsupported?.length ? [`Not supported: ${unsupported.map((option) => `\`-${option}\``).join(", ")}.`] : []),
  ];
}

const help = defineCommand({
  name: "help",
  help: ["Explains a command, or lists them all."],
  words: { command: text.optional() },
  run({ command: name }, context) {
    if (name === undefined) return COMMANDS.forEach((command) => context.log(command.usage));
    const command = findCommand(name);
    if (!command) throw new UserError(`Unknown command: '${name}' or not implemented yet`, { kind: "unknown_command" });
    for (const line of [command.usage, ...helpParagraphs(command)]) context.log(line.replaceAll("`", ""));
  },
});

export const FAMILIES: Record<string, Command[]> = {
  Session: [help, ...sessionCommands],
  Connections: connectionCommands,
  Settings: settingCommands,
  "Image files": [...imageFileCommands, ...previewCommands],
  "Formats and headers": [setCompressCommand, setHintsCommand, ...keywordCommands, jsonMetadataCommand],
  "Finished pictures": finishCommands,
  "Saving in other formats": savePictureCommands,
  "Colour profiles": iccCommands,
  Statistics: statisticsCommands,
  "A whole night": [autostackCommand],
  Preprocessing: [
    ...convertCommands,
    ...calibrateCommands,
    registerCommand,
    applyRegistrationCommand,
    ...stackCommands,
  ],
  "Bad pixels and flats": cosmeticCommands,
  "Bayer planes": cfaCommands,
  Sequences: [...selectionCommands, mergeCommand, ...reportCommands, ...geometryCommands],
  "Combining images": [...compositionCommands, pixelMathCommand],
  "Live stacking": liveCommands,
  Arithmetic: [...arithmeticCommands, ...levelCommands],
  Stretching: [...stretchCommands, ...hyperbolicCommands],
  Colour: colourCommands,
  Geometry: [...imageGeometryCommands, ...mirrorCommands],
  Background: backgroundCommands,
  "Wavelets and other filters": [...spatialFilterCommands, ...waveletCommands],
  "Convolution and Fourier transforms": [...blurCommands, ...convolveCommands, ...transformCommands],
  Deconvolution: [makePsfCommand, ...deconvolutionCommands],
  "Noise reduction": noiseCommands,
  Stars: [...starSettingCommands, ...findCommands, psfCommand, ...synthesisCommands, ...starnetCommands],
  "Focusing and centring": [...measureCommands, focusfitCommand, solveCommand],
  Inspection: [...tiltCommands, ...profileCommands, ...levelFigureCommands],
  Photometry: [setphotCommand, seqpsfCommand, lightCurveCommand, ...magnitudeCommands],
  "Two-dimensional correlation": correlationCommands,
  "Astrometry and colour": [
    platesolveCommand,
    seqplatesolveCommand,
    pccCommand,
    ...coneCommands,
    ...annotationCommands,
    findcompstarsCommand,
    ...networkCommands,
  ],
  "Commands from Siril's window": windowCommands,
  "Left out": leftOutCommands,
};

export const COMMANDS = Object.values(FAMILIES).flat();
const BY_NAME = new Map(
  COMMANDS.flatMap((command) =>
    [command.name, ...(command.olderNames ?? [])].map((name) => [name.toLowerCase(), command]),
  ),
);

export function findCommand(name: string): Command | undefined {
  return BY_NAME.get(name.toLowerCase());
}
