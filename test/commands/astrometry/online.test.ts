import { expect, test } from "vitest";
import { GAIA_PATH, gaiaFile } from "./catalogues.js";
import {
  CAMERA,
  COLOURS,
  dot,
  Observatory,
  OPTICS,
  photograph,
  seenBy,
  solvedCards,
  type Star,
  starsAround,
  vector,
  worstError,
} from "./sky.js";
import { serve } from "./stand-in.js";

const STARS = starsAround(CAMERA, 1, 1200);
const CARDS = { ...solvedCards(CAMERA), "DATE-OBS": "2024-01-01T11:59:00", EXPTIME: 120 };

/** Answers a query in ADQL: its columns, and its cone and magnitude if it has them. */
function tap(url: URL, stars: Star[]): string {
  const query = url.searchParams.get("QUERY")!;
  const columns = /^SELECT TOP \d+ (.*?) FROM /.exec(query)![1]!.split(", ");
  const [ra = 0, dec = 0, radius = 180] = /CIRCLE\('ICRS', (.*?)\)/.exec(query)?.[1]!.split(",").map(Number) ?? [];
  const limit = Number(/<= ([\d.]+)/.exec(query)?.[1] ?? 99);
  const cell = (star: Star, column: string) => {
    if (/^ra/i.test(column)) return star.ra;
    if (/^de/i.test(column)) return star.dec;
    if (/^(V|Vmag|Gmagmean|phot_g_mean_mag)$/.test(column)) return star.mag;
    if (/^B(mag)?$/.test(column)) return star.mag + COLOURS[star.kelvins].index;
    return { teff_gspphot: star.kelvins, e_Vmag: star.mag > 11.5 ? 0.05 : 0.01, main_id: '"=V* A, b"' }[column] ?? "";
  };
  const inside = stars.filter(
    (star) => star.mag <= limit && dot(vector(star), vector({ ra, dec })) >= Math.cos((radius * Math.PI) / 180),
  );
  return [columns, ...inside.map((star) => columns.map((column) => cell(star, column)))]
    .map((row) => `${row.join()}\r\n`)
    .join("");
}

test("platesolve and pcc ask again after a failure, and work offline from the cache", async () => {
  const scratch = new Observatory();
  const { connect, requests } = await serve((url, response) =>
    requests.length === 1 ? void response.writeHead(503).end() : tap(url, STARS),
  );
  scratch.writeFits("a.fit", photograph(CAMERA, STARS, { RA: 83.9, DEC: -5.3, ...OPTICS }, [0.5, 1, 1]));
  const work = ["load a", "platesolve", "pcc", "save b"];
  const log = await scratch.script(...connect, ...work, "offline", ...work);
  expect(worstError(scratch.readFits("b.fit"), CAMERA, STARS)).toBeLessThan(0.1);
  expect(log.match(/^log: K1: 0\.(49|50)/gm)).toHaveLength(2);
  expect(requests.map(({ pathname }) => pathname)).toEqual(["/gaia/sync", "/gaia/sync", "/vizier/sync"]);
  expect(Object.fromEntries(requests[2]!.searchParams)).toMatchObject({
    REQUEST: "doQuery",
    LANG: "ADQL",
    FORMAT: "csv",
  });

  expect(await scratch.failure(...connect.slice(0, -1), "load b", "conesearch -cat=apass")).toContain(
    "Offline: 127.0.0.1",
  );
  expect(requests).toHaveLength(3);
});

test("a service that is silent or answers nonsense fails the command, or gives way to a local catalogue", async () => {
  const scratch = new Observatory();
  const { connect, requests } = await serve(({ pathname }) =>
    pathname === "/simbad/sync" ? undefined : "<html>Down</html>",
  );
  scratch.writeFits("a.fit", photograph(CAMERA, STARS, { ...CARDS, ...OPTICS }));
  const start = [...connect, "load a"];
  const impatient = ["set astrometry.request_seconds=0.2", "set astrometry.request_retries=1"];
  expect(await scratch.failure(...start, ...impatient, "catsearch M42")).toContain("failed: no answer within 0.2 s");
  expect(await scratch.failure(...start, "conesearch -cat=nomad")).toContain(
    "the answer is not the table that was asked for",
  );
  const before = requests.length;
  scratch.write(GAIA_PATH, gaiaFile(STARS));
  expect(await scratch.script(...start, "platesolve -force -catalog=nomad")).toMatch(
    /NOMAD cannot be used.*stars of Gaia DR3 astrometry fit/s,
  );
  expect(requests).toHaveLength(before + 1);
});

test("cancel ends a request", async () => {
  const scratch = new Observatory();
  const { connect, requests } = await serve(() => undefined);
  scratch.writeFits("a.fit", photograph(CAMERA, [], CARDS));
  const { child, ended } = scratch.start(["-s", "-"]);
  child.stdin.end(
    ["requires 1.2.0", ...connect, "set astrometry.request_seconds=3600", "load a", "solsys", ""].join("\n"),
  );
  await expect.poll(() => requests.length, { timeout: 60_000 }).toBe(1);
  child.kill("SIGINT");
  expect((await ended).stdout).toContain("Cancelled: solsys");
});

test("the solar system, charts and names come from their services", async () => {
  const scratch = new Observatory();
  const answers: Record<string, string> = {
    "/imcce/skybot/api/conesearch.php": [
      "# Flag: 1\n# Ticket: 1\n# Num | Name | RA(h) | DE(deg) | Class | Mv | Err(arcsec) | d(arcsec)",
      " 433 | Eros | 05 35 12.0000 | -05 24 0.000 | NEA>Amor | 12.3 | 0.01 | 0.0",
      " - | 2020 AB | 05 35 13.0000 | -05 24 0.000 | MB>Inner | 19.3 | 0.01 | 15.0\n",
    ].join("\n"),
    "/imcce/miriade/api/ephemcc.php": JSON.stringify({ data: [{ RA: "+05:35:12.00", DEC: "-05:24:00.0", VMag: 8.5 }] }),
    "/aavso/chart/": JSON.stringify({
      photometry: [
        { auid: "000-AAA-001", ra: "05:35:12.00", dec: "-05:24:00.0", bands: [{ band: "V", mag: 14, error: 0.02 }] },
      ],
    }),
  };
  const { connect, requests } = await serve(
    (url) => answers[url.pathname] ?? tap(url, [{ ...STARS[0]!, ra: 83.8, dec: -5.4 }]),
  );
  scratch.writeFits("a.fit", photograph(CAMERA, [], CARDS));
  const log = await scratch.script(
    ...[
      ...connect,
      "load a",
      "solsys -mag=15 -obscode=007",
      "catsearch a:Ceres",
      "conesearch -cat=aavso_chart -out=chart.csv",
    ],
    ...["conesearch -cat=simbad -out=simbad.csv", `catsearch "Barnard's star"`],
  );
  expect(log).toContain(
    "Eros: alpha: 05 35 12.000, delta: -05 24 00.000, mag: 12.30, x: 180.00, y: 140.00\nlog: 1 objects found",
  );
  expect(log).toContain("Found Ceres: alpha: 05 35 12.000, delta: -05 24 00.000, mag: 8.50");
  expect(Object.fromEntries(requests[0]!.searchParams)).toMatchObject({
    "-ep": "2460311.000000",
    "-observer": "007",
    "-ra": "83.80000",
  });
  expect(scratch.read("chart.csv")).toBe("name,ra,dec,mag,bmag,e_mag\n000-AAA-001,83.800000,-5.400000,14,,0.02\n");
  expect(scratch.read("simbad.csv")).toContain(`\n"'=V* A, b",83.800000,`);
  expect(requests.at(-1)!.searchParams.get("QUERY")).toMatch(/WHERE id = 'Barnard''s star'$/);
  expect(await scratch.script("load a", `catsearch "barnard's star"`)).toContain("x: 180.00, y: 140.00");
});

test("findcompstars keeps steady stars like the target", async () => {
  const scratch = new Observatory();
  const seen = seenBy(CAMERA, STARS);
  const target = seen.find((star) => star.mag > 11 && star.kelvins === 5800)!;
  const alike = seen.filter(
    (star) => star !== target && star.kelvins === 5800 && star.mag <= 11.5 && target.mag - star.mag < 0.505,
  );
  const { connect } = await serve((url) =>
    tap(url, url.pathname === "/simbad/sync" ? [target] : url.search.includes("varisum") ? [alike[0]!] : STARS),
  );
  scratch.writeFits("a.fit", photograph(CAMERA, [], CARDS));
  await scratch.script(
    ...connect,
    "load a",
    'findcompstars "V1 Ori" -catalog=APASS -dvmag=0.505 -out=all.csv',
    'findcompstars "V1 Ori" -narrow -dvmag=0.5 -out=auto',
  );
  const rows = (name: string) => scratch.read(name).trimEnd().split("\n").slice(1);
  const [header, first, ...others] = rows("all.csv");
  expect([header, first]).toEqual([
    "type,name,ra,dec,mag",
    `Target,V1 Ori,${target.ra.toFixed(6)},${target.dec.toFixed(6)},${target.mag}`,
  ]);
  const nearestFirst = alike.slice(1).sort((a, b) => dot(vector(b), vector(target)) - dot(vector(a), vector(target)));
  expect(others).toEqual(
    nearestFirst.map((star, index) => `Comp1,${index + 1},${star.ra.toFixed(6)},${star.dec.toFixed(6)},${star.mag}`),
  );
  expect(rows("V1_Ori_SirilstarList_0.50_0.50_0.03_APASS.csv").length).toBeLessThan(others.length + 2);
});
