/** Writers of small catalogues, in the formats of KStars, Siril and astrometry.net. */

import { COLOURS, dot, type Star, vector, type Vector } from "./sky.js";

type Field = [bytes: 1 | 2 | 4, value: number];

function pack(fields: Field[], bigEndian = false): Buffer {
  const parts = fields.map(([bytes, value]) =>
    Buffer.from(BigInt64Array.of(BigInt(Math.round(value))).buffer, 0, bytes),
  );
  return Buffer.concat(bigEndian ? parts.map((part) => part.reverse()) : parts);
}

function byCell(stars: Star[], count: number, cellOf: (star: Star) => number): Star[][] {
  const cells = Array.from({ length: count }, (): Star[] => []);
  for (const star of stars) cells[cellOf(star)]!.push(star);
  return cells;
}

export function trixelOf(star: Star): number {
  const cross = (a: Vector, b: Vector): Vector => [
    a[1] * b[2] - a[2] * b[1],
    a[2] * b[0] - a[0] * b[2],
    a[0] * b[1] - a[1] * b[0],
  ];
  const holds = (corners: Vector[]) =>
    corners.every((corner, at) => dot(cross(corner, corners[(at + 1) % 3]!), vector(star)) >= 0);
  const middle = (a: Vector, b: Vector) =>
    a.map((part, at) => (part + b[at]!) / Math.sqrt(2 + 2 * dot(a, b))) as Vector;
  const poles = [
    [0, 90],
    [0, 0],
    [90, 0],
    [180, 0],
    [270, 0],
    [0, -90],
  ].map(([ra, dec]) => vector({ ra: ra!, dec: dec! }));
  let parts = ["152", "253", "354", "451", "104", "403", "302", "201"].map((corners) =>
    [...corners].map((at) => poles[Number(at)]!),
  );
  let number = 0;
  for (let level = 0; level <= 3; level++) {
    const index = parts.findIndex(holds);
    const [a, b, c] = parts[index] as [Vector, Vector, Vector];
    const [bc, ac, ab] = [middle(b, c), middle(a, c), middle(a, b)];
    [number, parts] = [
      4 * number + index,
      [
        [a, ab, ac],
        [b, bc, ab],
        [c, ac, bc],
        [bc, ac, ab],
      ],
    ];
  }
  return number;
}

/** With the long records of its bright stars, or the short ones of its faint stars. */
export function kstarsFile(stars: Star[], records: "long" | "short", bigEndian = false): Buffer {
  const fields = ({ ra, dec, mag, kelvins, motion }: Star): Field[] => {
    const [place, { index }] = [
      [
        [4, (ra / 15) * 1e6],
        [4, dec * 1e5],
      ] as Field[],
      COLOURS[kelvins],
    ];
    return records === "short"
      ? [...place, [2, 0], [2, 10 * motion], [2, 1000 * (mag + index)], [2, 1000 * mag]]
      : [...place, [4, 0], [4, 10 * motion], [4, 0], [4, 0], [2, 100 * mag], [2, 100 * index], [2, 0], [1, 0], [1, 0]];
  };
  const sizes = fields(stars[0]!).map(([bytes]) => bytes);
  const head = Buffer.concat([
    Buffer.alloc(124),
    pack(
      [
        [2, 0x4b53],
        [1, 1],
        [2, sizes.length],
      ],
      bigEndian,
    ),
    ...sizes.flatMap((size) => [
      Buffer.alloc(10),
      pack(
        [
          [1, size],
          [1, 5],
          [4, 10],
        ],
        bigEndian,
      ),
    ]),
    pack([[4, 512]], bigEndian),
  ]);
  const trixels = byCell(stars, 512, trixelOf);
  const bodies = trixels.map((own) => pack(own.flatMap(fields), bigEndian));
  let offset = head.length + 512 * 12 + 5;
  const table = bodies.flatMap(({ length }, at): Field[] => [
    [4, at],
    [4, (offset += length) - length],
    [4, trixels[at]!.length],
  ]);
  return Buffer.concat([head, pack(table, bigEndian), Buffer.alloc(5), ...bodies]);
}

/** The nested pixel, by the formulas of Górski et al. (2005). */
function healpixOf({ ra, dec }: Star, level: number): number {
  const [side, z, quarter] = [2 ** level, Math.sin((dec * Math.PI) / 180), ra / 90];
  let face: number, x: number, y: number;
  if (Math.abs(z) <= 2 / 3) {
    const [rising, falling] = [-1, 1].map((sign) => Math.floor(side * (0.5 + quarter + sign * 0.75 * z))) as [
      number,
      number,
    ];
    const [a, b] = [rising >> level, falling >> level];
    [face, x, y] = [a === b ? (a % 4) + 4 : a < b ? a : b + 8, falling % side, side - 1 - (rising % side)];
  } else {
    const [a, b] = [quarter % 1, 1 - (quarter % 1)].map((share) =>
      Math.floor(share * side * Math.sqrt(3 - 3 * Math.abs(z))),
    ) as [number, number];
    [face, x, y] = z > 0 ? [Math.floor(quarter), side - 1 - b, side - 1 - a] : [Math.floor(quarter) + 8, a, b];
  }
  const spread = (line: number) => parseInt(line.toString(2), 4);
  return face * side * side + spread(x) + 2 * spread(y);
}

export function gaiaFile(stars: Star[], level = 5): Buffer {
  const pixels = byCell(stars, 12 * 4 ** level, (star) => healpixOf(star, level));
  let count = 0;
  const unit = (2 ** 31 - 1) / 360;
  const fields = (star: Star): Field[] => [
    [4, star.ra * unit],
    [4, star.dec * unit],
    [2, 0],
    [2, star.motion],
    [2, star.kelvins],
    [2, 1000 * star.mag],
  ];
  return Buffer.concat([
    Buffer.concat([Buffer.alloc(48), Buffer.of(3, level, 1)], 128),
    Buffer.from(Uint32Array.from(pixels, (own) => (count += own.length)).buffer),
    pack(pixels.flat().flatMap(fields)),
  ]);
}

function hdu(cards: Record<string, string | number>, data: Buffer = Buffer.alloc(0), row = 0): Buffer {
  const all = Object.entries({ ...cards, NAXIS1: row, NAXIS2: row && data.length / row });
  const text = all.map(([key, value]) =>
    `${key.padEnd(8)}= ${typeof value === "string" ? `'${value}'` : value}`.padEnd(80),
  );
  return Buffer.concat(
    [Buffer.from(`${text.join("")}END`.padEnd(2880)), data],
    2880 * (1 + Math.ceil(data.length / 2880)),
  );
}

/** Only the tree of stars, with 64 leaves. */
export function indexFile(stars: Star[], brightness: "magnitudes" | "sweeps" = "magnitudes"): Buffer {
  const units = 2 ** 31 - 1;
  const stored = (star: Star, axis: number) => Math.round((vector(star)[axis]! + 1) * units);
  const splits: Field[] = [];
  let nodes = [stars];
  for (let level = 0; level < 6; level++) {
    const axis = level % 3;
    nodes = nodes.flatMap((node) => {
      const sorted = node.toSorted((a, b) => stored(a, axis) - stored(b, axis));
      splits.push([4, 4 * Math.floor(stored(sorted[node.length >> 1]!, axis) / 4) + axis]);
      return [sorted.slice(0, node.length >> 1), sorted.slice(node.length >> 1)];
    });
  }
  let last = -1;
  const table = (part: string, data: Buffer, row: number) => hdu({ TTYPE1: `kdtree_${part}_stars` }, data, row);
  return Buffer.concat([
    hdu({ SIMPLE: "T", SCALE_U: 0.01 }),
    hdu({ TTYPE1: "kdtree_header_stars", ENDIAN: "04:03:02:01", KDT_INT: "u32", KDT_DATA: "u32" }),
    table("lr", pack(nodes.map(({ length }) => [4, (last += length)])), 4),
    table("split", pack(splits), 4),
    table("range", Buffer.from(Float64Array.of(-1, -1, -1, 1, 1, 1, units).buffer), 8),
    table("data", pack(nodes.flat().flatMap((star) => [0, 1, 2].map((axis): Field => [4, stored(star, axis)]))), 12),
    brightness === "sweeps"
      ? hdu({ TTYPE1: "sweep" }, Buffer.from(nodes.flat().map((star) => stars.indexOf(star) >> 5)), 1)
      : hdu(
          { TFIELDS: 1, TFORM1: "1E", TTYPE1: "MAG_VT" },
          Buffer.from(Float32Array.from(nodes.flat(), ({ mag }) => mag).buffer).swap32(),
          4,
        ),
  ]);
}

/** Where Siril puts its extract of Gaia, under the system's data folder of an `Observatory`. */
export const GAIA_PATH = "share/siril/siril_cat_healpix8_astro.dat";
