// Commands that Siril keeps for its window, as far as they mean something without one.
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { yieldIfBusy } from "../../base/event-loop.js";
import { integer, text } from "../../base/schemas.js";
import { defineCommand, type Command } from "../framework/command.js";
import { label, list, truth } from "../framework/data.js";

export const windowCommands: Command[] = [
  defineCommand({
    name: "ls",
    help: ["Lists the current folder or FOLDER, without hidden files. The name of a folder ends in `/`."],
    words: { folder: text.default(".") },
    data: z.object({
      entries: list("The files and folders, by name", {
        name: label("The name within the folder"),
        isFolder: truth("Whether it is a folder, or a link to one"),
      }),
    }),
    async run({ folder }, context) {
      const path = context.resolve(folder);
      const isFolder = (name: string): Promise<boolean> =>
        stat(join(path, name)).then(
          (found) => found.isDirectory(),
          () => false,
        );
      if (!(await isFolder("."))) throw new UserError(`No such directory: '${path}'`, { kind: "not_found", path });
      const names = (await readdir(path)).filter((name) => !name.startsWith("."));
      const entries = [];
      for (const name of names.sort()) {
        await yieldIfBusy(context.signal);
        const entry = { name, isFolder: await isFolder(name) };
        context.log(name.replace(/\p{Cc}/gu, "?") + (entry.isFolder ? "/" : ""));
        entries.push(entry);
      }
      return { entries };
    },
  }),
  defineCommand({
    name: "visu",
    help: [
      "Records the levels, in ADU, that a viewer should show as black and white, in the keywords `MIPS-LO` and `MIPS-HI`. No pixel changes.",
    ],
    words: { low: integer(0, 65535), high: integer(0, 65535) },
    needs: "image",
    validate({ low, high }) {
      if (low >= high) throw new UserError(`visu: LOW (${low}) must be below HIGH (${high})`);
    },
    async run({ low, high }, { image, session }) {
      const header = image.header.with("MIPS-LO", low, "Shown as black").with("MIPS-HI", high, "Shown as white");
      await session.setImage({ ...image, header });
    },
  }),
  defineCommand({
    name: "clear",
    help: ["Is accepted for Siril's sake. Log lines leave as they are written, so there are none to clear."],
    run: () => {},
  }),
  defineCommand({
    name: "reloadscripts",
    help: ["Is accepted for Siril's sake. A script is read afresh each time that it runs."],
    run: (_, context) => context.log("Scripts are read when they run, so there is nothing to reload"),
  }),
];
