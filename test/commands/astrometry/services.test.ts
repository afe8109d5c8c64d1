import { expect, test } from "vitest";
import { Daemon, image } from "../../support/index.js";
import { CAMERA, dot, Observatory, type Place, seenBy, solvedCards, starsAround, vector } from "./sky.js";
import { serve } from "./stand-in.js";

const TABLE = "RAJ2000,DEJ2000,pmRA,pmDE,Vmag,Bmag\n83.8,-5.4,0,0,9,9.5\n";

function writeField(scratch: Observatory, name: string, scale = 6, cards = {}): void {
  const all = { ...solvedCards({ ...CAMERA, scale }), "DATE-OBS": "2025-01-01T00:00:00", ...cards };
  scratch.writeFits(
    `${name}.fit`,
    image(() => 500, { width: CAMERA.width, height: CAMERA.height, cards: all }),
  );
}

/** A daemon with a solved image, which asks only the stand-in. */
async function connected(connect: string[], env = {}) {
  const scratch = new Observatory();
  writeField(scratch, "a");
  const daemon = await Daemon.start(scratch, [], { env });
  const ask = async (line: string) => (await daemon.ask(line)).join("\n");
  for (const line of [...connect, "load a"]) await ask(line);
  return { scratch, ask };
}

const within = (centre: Place, degrees: number) => (place: Place) =>
  dot(vector(place), vector(centre)) >= Math.cos((degrees * Math.PI) / 180);

test("a service's own words reach the user, in whatever form", async () => {
  const answers: [number, string, string][] = [
    [400, '<VOTABLE><INFO name="QUERY_STATUS" value="ERROR">No column &lt;V&gt;\n</INFO></VOTABLE>', "No column <V>"],
    [200, '<VOTABLE><INFO name="x" value="y"/><INFO ID="Error" value="Bad table"/></VOTABLE>', "Bad table"],
    [400, '{"errors": ["maglimit", {"fov": ["too wide"]}]}', "maglimit; fov: too wide"],
    [200, '{"flag": -1, "ticket": "1", "message": "Unknown body"}', "Unknown body"],
    [403, "<html><style>p {}</style><p>Banned</p></html>", "Banned"],
    [404, "gone\nstatus: success x", "gone status: success x"],
  ];
  const { connect, requests } = await serve((_, response) => {
    const [status, body] = answers[requests.length - 1]!;
    response.writeHead(status).end(body);
    return undefined;
  });
  const { ask } = await connected(connect);
  for (const [, , words] of answers)
    expect(await ask("conesearch -cat=nomad")).toContain(`the service says: ${words}\n`);
});

test("Retry-After is kept to, as seconds or as a date by the server's clock, and in later commands", async () => {
  const headers = [
    { "retry-after": "1" },
    { "retry-after": "Sun, 06 Nov 1994 08:49:38 GMT", date: "Sun, 06 Nov 1994 08:49:37 GMT" },
    undefined,
    { "retry-after": "3600" },
  ];
  const times: number[] = [];
  const { connect } = await serve((_, response) => {
    const busy = headers[times.push(performance.now()) - 1];
    return busy ? void response.writeHead(429, busy).end() : TABLE;
  });
  const { ask } = await connected(connect);
  expect(await ask("conesearch -cat=nomad")).toContain("1 objects found");
  expect(Math.min(times[1]! - times[0]!, times[2]! - times[1]!)).toBeGreaterThan(990);
  for (const limit of [10, 11])
    expect(await ask(`conesearch ${limit} -cat=nomad`)).toMatch(/no request for another 3\d{3} s/);
  expect(times).toHaveLength(4);
});

test("requests go through the proxy of the environment, unless no_proxy exempts their host", async () => {
  const service = await serve(() => TABLE);
  const logins: unknown[] = [];
  const proxy = await serve((_, response) => (logins.push(response.req.headers["proxy-authorization"]), TABLE));
  const http_proxy = proxy.origin.replace("http://", "me:p%40ss@");
  for (const no_proxy of ["example.org,0.0.1", "example.org, 127.0.0.0/8"]) {
    const { ask } = await connected(service.connect, { http_proxy, no_proxy });
    expect(await ask("conesearch -cat=nomad")).toContain("1 objects found");
  }
  expect(proxy.requests.map(({ origin }) => origin)).toEqual([service.origin]);
  expect(logins).toEqual([`Basic ${btoa("me:p@ss")}`]);
  expect(service.requests).toHaveLength(1);
});

test("wide fields are asked for in parts that the services take, and nothing is missed or doubled", async () => {
  const bodies = starsAround(CAMERA, 30, 1500);
  const stars = starsAround(CAMERA, 3, 500);
  const { connect } = await serve(({ searchParams, pathname }, response) => {
    const value = (name: string) => Number(searchParams.get(name));
    if (value("-rd") > 10 || value("fov") > (value("maglimit") > 12 ? 180 : 1200))
      return void response.writeHead(400).end();
    if (pathname.includes("skybot")) {
      const inside = bodies.filter(within({ ra: value("-ra"), dec: value("-dec") }, value("-rd")));
      return `# Flag: 1\n${inside.map(({ ra, dec }) => `- | ${ra} | ${ra} | ${dec} | MB | 12`).join("\n")}`;
    }
    const inside = stars.filter(within({ ra: value("ra"), dec: value("dec") }, value("fov") / 120));
    return JSON.stringify({ photometry: inside.map(({ ra, dec }) => ({ auid: ra, ra, dec, bands: [] })) });
  });
  const { scratch, ask } = await connected(connect);
  const search = async (scale: number, catalogue: string) => {
    writeField(scratch, "wide", scale);
    await ask("load wide");
    return ask(`conesearch -cat=${catalogue} -log=off`);
  };
  const count = (scale: number, all: typeof stars) => `log: ${seenBy({ ...CAMERA, scale }, all).length} objects found`;
  expect(await search(400, "solsys")).toContain(count(400, bodies));
  expect(await search(40, "aavso_chart")).toContain(count(40, stars));
  expect(await search(400, "aavso_chart")).toMatch(/down to magnitude 12 only\nlog: 500 objects found/);
});

test("Miriade gets the site as latitude, longitude and height, however the header has it", async () => {
  const { connect, requests } = await serve(() => '{"data": [{"RA": "+05:35:12.00", "DEC": "-05:24:00.0"}]}');
  const { scratch, ask } = await connected(connect);
  const sites: [object, string][] = [
    [{ SITELAT: 34.5, SITELONG: 241.75, SITEELEV: 300 }, "34.5,-118.25,300"],
    [{ SITELAT: "-00 30 00.000", SITELONG: "+18:15:00" }, "-0.5,18.25,0"],
    [{ SITELAT: "33 30 00 S", SITELONG: "W070 45 00,0" }, "-33.5,-70.75,0"],
    [{ LATITUDE: 51.5, LONGITUD: 0 }, "51.5,0,0"],
    [{ SITELAT: "home", SITELONG: 3 }, "500"],
  ];
  let log = "";
  for (const [cards] of sites) {
    writeField(scratch, "b", 6, cards);
    await ask("load b");
    log = await ask("catsearch a:Ceres");
  }
  expect(requests.map(({ searchParams }) => searchParams.get("-observer"))).toEqual(sites.map(([, site]) => site));
  expect(log).toContain("SITELAT = 'home'");
});

test("stars are where their motion has taken them, from the catalogue's own epoch and from the list of names", async () => {
  // Each reaches the middle of the image in 2025, at 3.6 arcseconds a year.
  const { connect } = await serve(({ pathname }) =>
    pathname.includes("gaia")
      ? "a,b,c,d,e,f\n83.8,-5.409,0,3600,9,5000\n"
      : "a,b,c,d,e,f,g\nRunner,83.8,-5.425,0,3600,9,10\n",
  );
  const { ask } = await connected(connect);
  const lines = [
    "conesearch -cat=gaia -log=on",
    "conesearch -cat=simbad -log=on",
    "catsearch Runner",
    "catsearch Runner",
  ];
  for (const line of lines) expect(await ask(line)).toContain("x: 180.00, y: 140.00");
});
