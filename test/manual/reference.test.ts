/** docs/commands.md and protocol/command-data.ts are made from the declarations. After changing one: `npx vitest run reference -u`. */

import { format, resolveConfig } from "prettier";
import { expect, test } from "vitest";
import type { Command } from "../../daemon/commands/framework/command.js";
import { COMMANDS, FAMILIES, helpParagraphs } from "../../daemon/commands/index.js";
import { SETTINGS } from "../../daemon/model/settings/settings.js";
import { dataInterface, fieldsOf } from "./data-fields.js";

function dataTable(command: Command): string[] {
  const rows = fieldsOf(command).map(
    ({ path, type, description = "" }) => `| \`${path}\` | ${type} | ${description.replaceAll("|", "\\|")} |`,
  );
  return rows.length === 0 ? [] : [["| Data | Type | Meaning |", "| --- | --- | --- |", ...rows].join("\n")];
}

test("the command reference is up to date", async () => {
  const families = Object.entries(FAMILIES).flatMap(([family, commands]) => [
    `## ${family}`,
    ...commands.flatMap((command) => [
      `### ${command.name}`,
      `\`\`\`\n${command.usage}\n\`\`\``,
      ...helpParagraphs(command),
      ...dataTable(command),
    ]),
  ]);
  const settings = Object.entries(SETTINGS).map(
    ([name, { initial, help }]) => `| \`${name}\` | ${initial && `\`${initial}\``} | ${help} |`,
  );
  const page = [
    "# Commands",
    "<!-- Generated from the declarations by test/manual/reference.test.ts. -->",
    "`help NAME` shows the same text. [The protocol](protocol.md) explains quoting, `ping` and `cancel`, and [Files](files.md) explains sequences and path tokens.",
    "A table under a command lists the `data` of its result, which a tagged line asks for. `null` means that a value is unknown.",
    ...families,
    "## All settings",
    "They come from these defaults, then Siril's own configuration file if there is one, then the file given by `-i`, then `set`. None is ever written.",
    ["| Name | Default | Meaning |", "| --- | --- | --- |", ...settings].join("\n"),
  ];
  await expect(await format(page.join("\n\n"), { parser: "markdown" })).toMatchFileSnapshot("../../docs/commands.md");
});

test("the client's types of the commands' data are up to date", async () => {
  const source = [
    "// Generated from the commands' declarations by test/manual/reference.test.ts.",
    "",
    "/** The `data` of a result, by the command's name. A value that is unknown is null. */",
    dataInterface(COMMANDS),
  ];
  const style = await resolveConfig(import.meta.filename);
  const formatted = await format(source.join("\n"), { ...style, parser: "typescript" });
  await expect(formatted).toMatchFileSnapshot("../../protocol/command-data.ts");
});

test("every field of a command's data is in camel case, and says what it means", () => {
  const faulty = COMMANDS.flatMap((command) =>
    fieldsOf(command)
      .filter(({ path, description }) => !description || !/(^|\.)[a-z][a-zA-Z0-9]*$/.test(path))
      .map(({ path }) => `${command.name}: ${path}`),
  );
  expect(faulty).toEqual([]);
});
