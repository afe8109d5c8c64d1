import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { PAGES, read, ROOT } from "./pages.js";

test("every link in the manual leads to a page and a heading", () => {
  const anchors = (page: string) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  for (const page of PAGES) {
    for (const [, file, anchor] of read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      expect(fs.existsSync(join(ROOT, target)), `${page}: ${file}`).toBe(true);
      if (anchor) expect(anchors(target), page).toContain(anchor);
    }
  }
});

test("every path that the architecture names exists", () => {
  const paths = [...read("docs/architecture.md").matchAll(/`([\w.-]+\/[\w./-]*)`/g)].map((match) => match[1]!);
  const exists = (path: string) => [".", "daemon"].some((base) => fs.existsSync(join(ROOT, base, path)));
  expect(paths.length).toBeGreaterThan(10);
  expect(paths.filter((path) => !exists(path))).toEqual([]);
});
