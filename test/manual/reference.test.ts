/** docs/commands.md is made from the declarations. After changing one: `npx vitest run reference -u`. */

import { format } from "prettier";
import { expect, test } from "vitest";
import { FAMILIES, helpParagraphs } from "../../daemon/commands/index.js";
import { SETTINGS } from "../../daemon/model/settings/settings.js";

test("the command reference is up to date", async () => {
  const families = Object.entries(FAMILIES).flatMap(([family, commands]) => [
    `## ${family}`,
    ...commands.flatMap((command) => [
      `### ${command.name}`,
      `\`\`\`\n${command.usage}\n\`\`\``,
      ...helpParagraphs(command),
    ]),
  ]);
  const settings = Object.entries(SETTINGS).map(
    ([name, { initial, help }]) => `| \`${name}\` | ${initial && `\`${initial}\``} | ${help} |`,
  );
  const page = [
    "# Commands",
    "<!-- Generated from the declarations by test/manual/reference.test.ts. -->",
    "`help NAME` shows the same text. [The protocol](protocol.md) explains quoting, `ping` and `cancel`, and [Files](files.md) explains sequences and path tokens.",
    ...families,
    "## All settings",
    "They come from these defaults, then Siril's own configuration file if there is one, then the file given by `-i`, then `set`. None is ever written.",
    ["| Name | Default | Meaning |", "| --- | --- | --- |", ...settings].join("\n"),
  ];
  await expect(await format(page.join("\n\n"), { parser: "markdown" })).toMatchFileSnapshot("../../docs/commands.md");
});
