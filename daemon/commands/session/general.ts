import { accessSync, constants, statSync } from "node:fs";
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { text } from "../../base/schemas.js";
import { SIRIL_VERSION, VERSION } from "../../base/version.js";
import { hasFfmpeg } from "../../io/formats/ffmpeg.js";
import { defineCommand } from "../framework/command.js";
import { count, label, truth } from "../framework/data.js";

const WRITABLE_FORMATS = [
  "FITS",
  "compressed FITS",
  "SER",
  "BMP",
  "NetPBM",
  "JPEG",
  "JPEG XL",
  "PNG",
  "TIFF and Astro-TIFF",
  "XISF",
];
const READ_ONLY_FORMATS = ["DSLR RAW", "IRIS PIC"];

const DIALECT = `Starpipe speaks the commands of Siril ${SIRIL_VERSION}`;

const folderData = z.object({ folder: label("The absolute path of the current folder") });

const version = text.regex(/^\d+(\.\d+)*([-+].*)?$/, "must be a version such as 1.2.0");

function versionParts(version: string): number[] {
  return version
    .replace(/[-+].*/, "")
    .split(".")
    .map(Number);
}

/** Below 0 if `version` is older than the Siril that we speak, and 0 if it is the same. */
function compareWithOurs(version: string): number {
  const theirs = versionParts(version);
  const ours = versionParts(SIRIL_VERSION);
  return ours.map((part, index) => (theirs[index] ?? 0) - part).find((difference) => difference !== 0) ?? 0;
}

export const sessionCommands = [
  defineCommand({
    name: "requires",
    help: [
      `Fails unless Siril ${SIRIL_VERSION}, whose commands Starpipe speaks, is at least MINIMUM and older than OBSOLETE.`,
      "A script must start with it.",
    ],
    words: { minimum: version, obsolete: version.optional() },
    validate({ minimum, obsolete }) {
      if (compareWithOurs(minimum) > 0) throw new UserError(`The script requires version ${minimum}, but ${DIALECT}`);
      if (obsolete && compareWithOurs(obsolete) <= 0) {
        throw new UserError(`The script is obsolete from version ${obsolete} on, and ${DIALECT}`);
      }
    },
    run: (_, context) => context.log(`OK! ${DIALECT}.`),
  }),
  defineCommand({
    name: "cd",
    help: ["Moves to another folder. A leading `~` is the home folder."],
    words: { folder: text },
    data: folderData,
    run({ folder }, context) {
      const path = context.resolve(folder);
      if (!statSync(path, { throwIfNoEntry: false })?.isDirectory())
        throw new UserError(`No such directory: '${path}'`, { kind: "not_found", path });
      accessSync(path, constants.X_OK);
      context.session.directory = path;
      context.log(`Setting CWD (Current Working Directory) to '${path}'`);
      return { folder: path };
    },
  }),
  defineCommand({
    name: "pwd",
    help: ["Shows the current folder."],
    data: folderData,
    run(_, context) {
      context.log(`Current working directory: '${context.directory}'`);
      return { folder: context.directory };
    },
  }),
  defineCommand({
    name: "close",
    help: ["Forgets the loaded image."],
    run: (_, context) => context.session.setImage(undefined),
  }),
  defineCommand({
    name: "exit",
    help: ["Ends Starpipe, after the commands before it."],
    run: (_, context) => context.session.close(),
  }),
  defineCommand({
    name: "capabilities",
    help: ["Shows the version, the threads and memory in use, and the file formats."],
    data: z.object({
      version: label("Starpipe's version"),
      sirilVersion: label("The version of Siril whose commands it speaks"),
      platform: label("The operating system, as Node.js names it"),
      architecture: label("The processor's architecture, as Node.js names it"),
      threads: count("How many threads work on pixels"),
      memoryBytes: count("The memory for pixels, in bytes"),
      readFormats: z.array(z.string()).describe("The formats that can be read without ffmpeg"),
      writeFormats: z.array(z.string()).describe("The formats that can be written"),
      ffmpeg: truth("Whether ffmpeg is installed, which reads films, HEIF and AVIF"),
    }),
    run(_, context) {
      const ffmpeg = hasFfmpeg();
      const { threads, memory } = context.session.limits();
      context.log(`siril ${SIRIL_VERSION} (starpipe ${VERSION}) for ${process.platform} (${process.arch})`);
      context.log(`Parallel processing available (${threads} processors)`);
      context.log(`Memory for pixels: ${Math.round(memory / 2 ** 20)} MB`);
      for (const format of WRITABLE_FORMATS) context.log(`Can read and write ${format} files`);
      for (const format of READ_ONLY_FORMATS) context.log(`Can read ${format} files`);
      if (ffmpeg) {
        context.log("Can read films");
        context.log("Can read the HEIF and AVIF files that the installed ffmpeg can");
      } else {
        context.log("Films, HEIF and AVIF files need ffmpeg, which is not installed");
      }
      return {
        version: VERSION,
        sirilVersion: SIRIL_VERSION,
        platform: process.platform,
        architecture: process.arch,
        threads,
        memoryBytes: Math.floor(memory),
        readFormats: [...WRITABLE_FORMATS, ...READ_ONLY_FORMATS],
        writeFormats: WRITABLE_FORMATS,
        ffmpeg,
      };
    },
  }),
];
