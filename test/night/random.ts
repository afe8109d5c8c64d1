/** Seeded randomness, so that a night is the same on every machine. */

/** Scrambles 32 bits, so that neighbouring seeds give unrelated streams. */
function scramble(value: number): number {
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return (value ^ (value >>> 16)) >>> 0;
}

export class Random {
  private state: number;

  /** Each list of keys has its own stream: a frame does not depend on which others were made before it. */
  constructor(...keys: number[]) {
    this.state = keys.reduce((state, key) => scramble(state + scramble(key + 1)), 1);
  }

  bits(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    return scramble(this.state);
  }

  between(low: number, high: number): number {
    return low + ((this.bits() + 0.5) / 2 ** 32) * (high - low);
  }

  normal(): number {
    return Math.sqrt(-2 * Math.log(this.between(0, 1))) * Math.cos(this.between(0, 2 * Math.PI));
  }
}

/** 65,536 normal deviates with a mean of exactly 0. A look-up is many times faster than drawing one. */
export const NORMALS = new Float32Array(1 << 16);
const source = new Random(0);
for (let index = 0; index < NORMALS.length; index += 2) {
  const deviate = source.normal();
  NORMALS.set([deviate, -deviate], index);
}
