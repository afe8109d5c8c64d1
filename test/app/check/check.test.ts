import { expect, test } from "vitest";
import { nightCommands } from "../../night/index.js";
import { image, Scratch } from "../../support/index.js";

async function check(lines: string[], scratch = new Scratch()) {
  const before = scratch.list();
  const { code, stdout } = await scratch.run(["--check", "-s", "-"], lines.join("\n"));
  expect(scratch.list()).toEqual(before);
  return { code, findings: [...stdout.matchAll(/^log: ((?:Error|Warning) in .*)$/gm)].map((match) => match[1]) };
}

test("a night's script passes before there is a single frame", async () => {
  expect(await check(nightCommands(true))).toEqual({ code: 0, findings: [] });
});

test("every mistake is reported once, with its line and a suggestion", async () => {
  const { code, findings } = await check([
    "# A comment",
    "convert light -out=work",
    "calibrate light",
    "cd work",
    "calibrat light",
    "calibrate light -debayr -cc=drak",
    "register pp_ligth -2pass",
    "stack r_pp_light rej 3",
    "autostretch",
    "load result",
    "close",
    "save my result",
    "set core.mem_ratio=nan",
    "requires 9.0",
  ]);
  expect(code).toBe(1);
  expect(findings).toEqual(
    [
      /line 2: a script must start with requires/,
      /line 3: no earlier line makes the sequence 'light'.* It is in .*work; cd there first/,
      /line 5: unknown command 'calibrat'. Did you mean calibrate\?/,
      /line 6: calibrate: unknown option -debayr. Did you mean -debayer\?/,
      /line 6: calibrate: -cc must be .* Did you mean dark\?/,
      /line 7: .*'pp_ligth'.* Did you mean pp_light\?/,
      /line 8: stack: HIGH is missing. Usage: stack /,
      /line 8: no earlier line makes the sequence 'r_pp_light'/,
      /line 9: autostretch needs an image.* Put load before it/,
      /Warning in line 12: save does not use the words 'result'. A name with a space needs quotes/,
      /line 12: save needs an image/,
      /line 13: core.mem_ratio must be a number/,
      /line 14: The script requires version 9.0/,
    ].map((pattern) => expect.stringMatching(pattern) as string),
  );
});

test("sequences on the disk count, and so do those that any command makes", async () => {
  const scratch = new Scratch();
  scratch.writeSequence("a_", [image(1), image(2)]);
  const lines = [
    "seqextract_HaOIII a",
    "merge Ha_a OIII_a_ both",
    "seqmtf both 0 0.1 1 -prefix=m",
    "stack mboth_.seq -out=x_00001",
    "register x",
  ];
  expect(await check(["requires 1.2.0", ...lines, "new 4 4 1", "neg"], scratch)).toEqual({ code: 0, findings: [] });
});

test.each([
  ["merge a nothing both", /no earlier line makes the sequence 'nothing'/],
  ["limit -clip -rescale", /exclude each other/],
  ["resample 2 -width=5", /give one of/],
  ["thresh 9 3", /must be below HIGH/],
  ["calibrate a -cc=dark", /-cc=dark needs a master dark/],
  ["pm $a$+", /where a value should be/],
  ["calibrate a -bias==2x$OFFSET", /is not like =256/],
  ["crop 1 2 3", /four numbers/],
  ["makepsf manual -disc -airy", /exclude each other/],
  ["profile -from=0,0 -to=9,9 -spacing=2", /-spacing needs -tri/],
  ["seqmerge_cfa a a a b RGGB", /no earlier line makes the sequence 'b'/],
  ["spcc", /left out of Starpipe/],
])("'%s' is found wrong without a frame being opened", async (line, reason) => {
  const { code, findings } = await check(["requires 1.2.0", "convert a", "new 4 4 1", line]);
  expect([code, findings]).toEqual([1, [expect.stringMatching(reason)]]);
});
